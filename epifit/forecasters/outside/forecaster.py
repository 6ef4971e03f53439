"""This adapter gives a user's forecaster the protocol that the runner expects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from importlib.metadata import EntryPoint
from typing import Any

import numpy as np

from epifit.data.io.options import LONGEST_NAME
from epifit.data.kinds import Step, rises_name
from epifit.data.periods import SHORTEST_DAYS, steps_from
from epifit.data.snapshot import Snapshot
from epifit.forecasters.outcome import Curves, Outcome
from epifit.forecasters.outside.answer import Answer
from epifit.forecasters.plan import Plan
from epifit.forecasters.protocol import Forecaster
from epifit.forecasters.results import Result
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.paths.paths import paths_from
from epifit.mechanistic.inference.quality import fit_quality
from epifit.reproduction.indicators import Indicators
from epifit.support.errors import InputError, quote
from epifit.support.notices import Notice
from epifit.support.progress import Progress

_KEPT_ANSWERS = 4


class Outside(Forecaster):
    """The user's forecaster is asked once for each origin, with all regions, whichever are wanted."""

    def __init__(self, name: str, summary: str, load: Callable[[], Any]) -> None:
        """`load` gives the user's object. It is first called by the process that forecasts, and so not by the API."""
        self.name, self.summary, self._load = name, summary, cache(load)
        self._answers = lru_cache(maxsize=_KEPT_ANSWERS)(self._ask)

    @classmethod
    def of(cls, own: object) -> "Outside":
        """Adapt an object that is given in Python."""
        name = getattr(own, "name", None)
        if isinstance(own, type):
            raise InputError("model", f"{own.__name__} is a class.", f"Give an instance of it: {own.__name__}().")
        if not isinstance(name, str) or not callable(getattr(own, "forecast", None)):
            cause = f"A {type(own).__name__} is no forecaster, which has a `name` and `forecast(history, dates)`."
            raise InputError("model", cause, "Give it both, or give a model's name or document.")
        return cls(name, "A forecaster of your own", lambda: own)

    @classmethod
    def installed(cls, offer: EntryPoint) -> "Outside":
        """Adapt what a package's entry point names: a forecaster, or a class or function that makes one."""

        def load() -> Any:
            offered = offer.load()
            return offered() if isinstance(offered, type) or not hasattr(offered, "forecast") else offered

        return cls(offer.name, f"From the package {offer.dist.name if offer.dist else offer.module}", load)

    def refusal(self, plan: Plan) -> None:
        """Refuse nothing, since only the user's forecaster knows what history it needs."""

    def forecast(self, snapshot: Snapshot, plans: Sequence[Plan], progress: Progress) -> Iterator[Outcome | InputError]:
        for plan in plans:
            fitted = plan.fitted
            answers = self._answers(snapshot, fitted.step, _periods_to_cover(plan)).get(fitted.region, {})
            in_its_period = {
                name: answers[name]
                for name, each in fitted.reports.items()
                if name in answers and each.step == fitted.step
            }
            if in_its_period:
                yield _OutsideOutcome(plan, in_its_period)
            else:
                cause = f"{self.name} gave no forecast for {fitted.region}."
                yield InputError("region", cause, "Use another model there.")

    def _ask(self, snapshot: Snapshot, step: Step, periods: int) -> dict[str, dict[str, Answer]]:
        # pandas would cost every worker 60 MB.
        from epifit.data.frames import timestamps
        from epifit.forecasters.outside import tables

        history = tables.history_of(snapshot)
        dates = timestamps(steps_from(snapshot.end.toordinal(), step, np.arange(1, periods + 1)))
        try:
            answer = self._load().forecast(history.copy(), dates)
        except (Exception, SystemExit) as error:  # a wrapped script may exit, which must not end the worker
            cause = (
                f"{self.name} raised {type(error).__name__} at the origin {snapshot.end}: {quote(error, LONGEST_NAME)}."
            )
            raise InputError("model", cause, "Correct the forecaster.", tables.FAULT) from error
        try:
            return tables.checked(answer, history, dates, snapshot.dataset)
        except InputError as error:
            cause = f"The forecast by {self.name} from {snapshot.end} {error.cause}"
            raise InputError("model", cause, error.remedy, tables.FAULT) from None


def _periods_to_cover(plan: Plan) -> int:
    """Count the data's periods up to the one in which the plan's reach ends."""
    step, origin = plan.fitted.step, plan.fitted.end.toordinal()
    ends = steps_from(origin, step, np.arange(1, plan.reach // SHORTEST_DAYS[step] + 2))
    return int(ends.searchsorted(origin + plan.reach)) + 1


class _OutsideOutcome(Outcome):
    """It has no fit to the past, since the user's forecaster does not tell it."""

    def __init__(self, plan: Plan, answers: Mapping[str, Answer]) -> None:
        history, self._answers, paths = plan.fitted, answers, {}
        sources = {name: each.joined(history, name) for name, each in answers.items()}
        for name, reports in history.reports.items():
            if name in sources:
                own = paths_from(sources[name], history, name, plan.reach)
                paths[name] = replace(own, kind="stock") if reports.kind == "total" else own
            elif (rises := rises_name(name)) and rises in sources and reports.days[-1] == history.end.toordinal():
                paths[name] = paths_from(sources[rises], history, name, plan.reach)
        super().__init__(plan, Forecast.of(history.end, history.step, paths))

    def own_warnings(self) -> Iterator[Notice]:
        for name, answer in self._answers.items():
            yield from answer.warnings()
            if (highest := answer.values.max()) > (ceiling := self.plan.fitted.reports[name].ceiling):
                message = f"The forecaster's {name} reach {highest:g}, and are cut to the {ceiling:g} of a whole share."
                yield Notice(code="above_ceiling", message=message, series=name)

    def own_result(self) -> Result:
        return Result(fit=fit_quality({}, {}), indicators=Indicators())

    def curves(self) -> Curves:
        return self.scored()
