"""Every forecaster has this protocol. It sees a snapshot of a whole dataset, and gives each region's paths."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from epifit.data.kinds import BUILT_IN
from epifit.data.named import NamedData
from epifit.data.periods import YEAR
from epifit.data.snapshot import Snapshot
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan, check_population, with_defaults
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.windows import windows_of
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.options import Options
from epifit.preprocessing.clean import LEAST_DAYS, cleaned_series, current
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.progress import Progress

HISTORY_DAYS = round(HISTORY_YEARS * YEAR)
_FOR_COMPARTMENTS_ONLY = (
    "parameters", "weights", "optimizer", "likelihood", "trials", "draws", "stochastic", "particles", "series",
)  # fmt: skip


class Forecaster(ABC):
    """A new forecaster needs a name, a summary and `forecast`. The rest suits any that has no compartments."""

    name: str
    summary: str
    example: Mapping[str, Any] = {"region": "Lazio"}
    options: type[Options] = Options
    model: Model | None = None  # its compartments and flows
    is_global = True  # it forecasts many regions at once, and quickly, so one job serves them all
    uses_network = False  # its scores gain from the data that `auto` has learnt from

    @abstractmethod
    def forecast(self, snapshot: Snapshot, plans: Sequence[Plan], progress: Progress) -> Iterator[Outcome | InputError]:
        """Give the outcome of each plan in turn, or why its region has none. All the plans have that snapshot."""

    def check_template(self, template: Template, limits: Limits) -> None:
        """Refuse what is wrong with a request whatever its data are."""
        for name in _FOR_COMPARTMENTS_ONLY:
            if getattr(template, name):
                raise InputError(name, f"{self.name} takes no {name}.", "Remove it, or name a compartmental model.")

    def plan(self, source: NamedData, request: CalibrationRequest, limits: Limits) -> Plan:
        """Choose a region's days. A forecaster learns from all that it is shown, so it sees the fitted days alone."""
        windows = windows_of(request, source.data, HISTORY_DAYS, compartmental=False)
        history, fitted = windows.history, windows.fitted
        if request.population:
            counted = (name for name, each in history.reports.items() if each.whole and each.kind != "total")
            check_population(request.population, history, (name for name in counted if name in BUILT_IN))
        windows = replace(windows, history=fitted, cut_short=fitted.start > history.start)
        plan = Plan(with_defaults(request, windows, limits), source, windows, limits)
        plan.check_size(len(fitted.reports))
        return plan

    def refusal(self, plan: Plan) -> InputError | None:
        """Say why a plan's reports are too few or too old, if that can be told without forecasting them."""
        fitted = plan.fitted
        if current(cleaned_series(fitted), fitted):
            return None
        cause = (
            f"A forecast needs a series whose reports span {LEAST_DAYS} days and reach into the last "
            f"four weeks, and {fitted.start} to {fitted.end} has none."
        )
        return InputError(plan.windows.field, cause, "Use more days, or an earlier end.")
