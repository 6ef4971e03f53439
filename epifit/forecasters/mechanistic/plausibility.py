"""This module withholds a fit's Rt or R0 where it disagrees with the growth of the reports.

A growth rate r and a mean generation interval T give R = exp(rT) if every generation takes that long, and
R = (1 + rT/2)² with a latent and an infectious stage (Wallinga and Lipsitch, 2007). A fit's R must lie between 1 and
the first if the reports fall, or the second if they rise, give or take their uncertainty. T is three weeks, unless
the user declares that people stay infected for long. A model that finds so by fitting is not believed: recoveries that
are reported late, or never, look just the same. An R that needs T to be over ten days is served with a warning.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from epifit.data.diseases import USUAL_DISEASE
from epifit.data.periods import WEEK
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.solved import Solved
from epifit.forecasters.results import Result
from epifit.mechanistic.dynamics.batch import before_any_infection, lead_flow
from epifit.mechanistic.dynamics.observation import mean_and_sd
from epifit.mechanistic.dynamics.reproduction import infected
from epifit.mechanistic.dynamics.stochastic import infected_people
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.engine.flows import Birth
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.parser import evaluate, names_in
from epifit.mechanistic.inference.fit import Fit
from epifit.mechanistic.models.declaration import Model
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.reproduction.estimate import reproduction
from epifit.reproduction.generation_interval import GenerationInterval, rate_of, weights_of
from epifit.support.notices import Notice

WITHHELD = "indicator_withheld"

_USUAL_GENERATION, _LONGEST_GENERATION = 10.0, 21.0  # days
_DECLARED_LEEWAY = 2.0  # the factor by which a generation can be longer than the stays that were declared
_SLACK = 1.2  # the factor by which an R can lie outside its range
_FEW_INFECTED = 100  # people, among whom chance can outweigh Rt
_NEARBY_DAYS = 7  # whose growth is held against an R
_CONTEXT_DAYS = {"day": 91, "week": 182, "month": 730}  # from which that growth is read
_WEIGHTS = weights_of(GenerationInterval.of(USUAL_DISEASE))  # any would do, since only the growth is taken
_OF_RT = (
    "rt", "rt_lower", "rt_upper", "probability_growing", "rt_below_one", "growth_rate", "doubling_time", "halving_time",
)  # fmt: skip
_OF_THE_FUTURE = ("end_date", "near_zero_date", "final_cases")
_OF_R0 = ("r0", "herd_immunity_threshold", "herd_immunity_note")


@dataclass(frozen=True)
class _Growth:
    """It holds a week's lowest and highest rate a day, and the factor by which the R that they give is unsure."""

    slowest: float
    fastest: float
    doubt: float

    def allowed(self, generation_days: float) -> tuple[float, float]:
        lowest = np.exp(min(self.slowest, 0) * generation_days)
        highest = (1 + max(self.fastest, 0) * generation_days / 2) ** 2
        return lowest / (_SLACK * self.doubt), highest * _SLACK * self.doubt


def check_plausibility(result: Result, solved: Solved, plan: FitPlan, region: Preprocessed) -> Columns:
    """Make such figures null in the result, with a warning, and return the columns without them."""
    found, columns, system = result.indicators, dict(solved.columns), solved.choice.fit.system
    series, cleaned = _reports(plan, region, system.model)
    if cleaned is None:
        return columns
    lag = _delay_days(solved.choice.fit, series)
    start, today = plan.fitted.start.toordinal(), plan.fitted.days - 1
    instead = "auto" if system.model.by_week else "seirs or auto"
    judge = _Judge(cleaned, start, _declared_generation(plan, solved), instead)

    against_rt = against_r0 = None
    if found.rt is not None and not _is_by_chance(solved, today):
        # Reports that follow a delay show the Rt of that many days before.
        against_rt = judge.objection("Rt", columns["rt"][max(today - lag, 0)] if lag else found.rt, cleaned.last)
    if found.r0 is not None and not lag and not _is_by_chance(solved, 0):
        first_report = min(max(start, cleaned.first), start + today)
        first_week_end = min(first_report + _NEARBY_DAYS, cleaned.last)
        against_r0 = judge.objection("first Rt, which sets R0,", columns["rt"][first_report - start], first_week_end)

    withheld: list[str] = []
    if against_rt and against_rt.code == WITHHELD:
        withheld += [*_OF_RT, *_OF_THE_FUTURE]
        if found.peak and found.peak.date >= plan.fitted.end:
            withheld.append("peak")
        last_change_of_rates = int(system.segments[system.segments <= today][-1])
        for name in columns.keys() & _OF_RT:
            columns[name] = np.where(np.arange(len(columns[name])) < last_change_of_rates, columns[name], np.nan)
    if against_r0 and against_r0.code == WITHHELD:
        withheld += _OF_R0
    result.indicators = found.model_copy(update=dict.fromkeys(withheld))
    result.warnings += filter(None, (against_rt, against_r0))
    return columns


def _is_by_chance(solved: Solved, day: int) -> bool:
    """Say whether a stochastic fit has so few infected on that day that the reports can fall while Rt is above 1."""
    if not solved.filtered:
        return False
    people = infected_people(solved.choice.fit.system.model, solved.columns)
    return people is not None and people[day] < _FEW_INFECTED


def _declared_generation(plan: FitPlan, solved: Solved) -> float:
    """Give the longest generation, in days, that the parameters allow as the user gave them, before any fitting."""
    declared = next(each.layout for each in plan.variants if each.options == solved.choice.options)
    system = replace(solved.choice.fit.system, starts=declared.starts)
    return _DECLARED_LEEWAY * _days_infected(system, declared.current, plan.request.parameters)


@dataclass(frozen=True)
class _Judge:
    reports: Cleaned
    start: int  # the ordinal of the first fitted day
    declared_days: float  # the longest generation that the user's own declaration allows
    instead: str  # the models to recommend

    def objection(self, figure: str, rt: float, day: int) -> Notice | None:
        """Say what the reports of the week up to `day` say against that Rt."""
        remedy = f"Give the rates of leaving infection a value or a prior, or use {self.instead}."
        null = f"It is null, as is all that follows from it. {remedy}"
        fitted_days = max(self.reports.last - self.start + 1, 1)
        if not np.nansum(self.reports.daily[-fitted_days:]):
            return Notice(code=WITHHELD, message=f"The fit's {figure} is {rt:.3g}, but the reports are all 0. {null}")
        if not np.isfinite(rt) or (growth := _growth(self.reports, day)) is None:
            return None
        weekly = np.expm1(WEEK * (growth.slowest + growth.fastest) / 2)
        said = f"The fit's {figure} is {rt:.3g}, but the reports then change by about {weekly:+.0%} a week"
        lowest, highest = growth.allowed(max(_LONGEST_GENERATION, self.declared_days))
        if not lowest <= rt <= highest:
            return Notice(code=WITHHELD, message=f"{said}, which allows {lowest:.2g} to {highest:.2g}. {null}")
        lowest, highest = growth.allowed(usual := max(_USUAL_GENERATION, self.declared_days))
        if not lowest <= rt <= highest:
            doubt = f"Both hold only if one infection takes over {usual:.0f} days to cause the next."
            return Notice(code="long_generation", message=f"{said}. {doubt} {remedy}")
        return None


def _reports(plan: FitPlan, region: Preprocessed, model: Model) -> tuple[str, Cleaned | None]:
    """Give the reports of new cases, or else of the first series that is fitted, with the model's name for it."""
    history = plan.windows.history
    for series in filter(None, (lead_flow(model), *model.fits)):
        name = plan.names.get(series, "")
        if name in history.reports and history.origin_of(name) in region.cleaned:
            return series, region.cleaned[history.origin_of(name)]
    return "", None


def _delay_days(fit: Fit, series: str) -> int:
    """Give the longest mean of its delays."""
    delays = fit.system.model.delays_in(series)
    means = [mean_and_sd(fit.system, fit.layout.current, delay)[0] for delay in delays]
    return round(max((float(np.max(mean)) for mean in means), default=0))


def _growth(cleaned: Cleaned, day: int) -> _Growth | None:
    """Give the growth as `auto` reads it, from the reports around that day."""
    context = _CONTEXT_DAYS[cleaned.step]
    later_weeks = max(cleaned.last - day - context // 2, 0) // WEEK
    around = cleaned.until(cleaned.last - WEEK * later_weeks)
    if not np.nansum(around.daily[-context:]):
        return None
    past = reproduction(around, _WEIGHTS, context)
    days = np.arange(around.last + 1 - len(past.mean), around.last + 1)
    nearby = (days > day - _NEARBY_DAYS) & (days <= day) & np.isfinite(past.mean)
    if not nearby.any():
        return None
    rates = rate_of(past.mean[nearby], _WEIGHTS)
    doubts = (past.upper / past.median)[nearby]
    return _Growth(rates.min(), rates.max(), doubts.max())


def _days_infected(system: System, values: Values, given: Collection[str]) -> float:
    """Give the mean stays in the infected compartments, added up, as far as a document or the `given` parameters say.

    Of a compartment's groups, the longest counts.
    """
    model = system.model
    cells = infected(model.formula_network) if model.formulas else ("E", "I")
    flows = [*model.formulas, *(flow for flow in model.flows if not isinstance(flow, Birth))]
    stays: dict[str, float] = {}
    with np.errstate(all="ignore"):
        named = before_any_infection(system, values, 1)
        for cell in cells:
            rates = [flow.rate for flow in flows if flow.source == cell]
            leaving = sum(float(np.max(evaluate(rate, named))) for rate in rates)
            if leaving > 0 and _is_declared(model, names_in(*rates), given):
                stage = cell.partition(".")[0]
                stays[stage] = max(stays.get(stage, 0), 1 / leaving)
    return sum(stays.values())


def _is_declared(model: Model, used: frozenset[str], given: Collection[str]) -> bool:
    """Say whether the user has spoken of a stay whose rates use those names.

    A built-in model's copy says nothing new.
    """
    if not used.isdisjoint(given) or not model.adapts:
        return True
    declared = model.document.parameters if model.document else {}
    only_fitted = {name for name, each in declared.items() if each.value is None and not each.prior}
    return bool(model.document) and used.isdisjoint(only_fitted)
