"""A compartmental model's outcome has its parameters, its trajectory, and a forecast around that."""

from collections.abc import Collection, Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from epifit.data.series import RegionData
from epifit.forecasters.auto.global_model import GlobalModel
from epifit.forecasters.auto.prediction import Wanted, predict
from epifit.forecasters.mechanistic.bias_correction import bias_corrected
from epifit.forecasters.mechanistic.matching import flows_of, in_data_names
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.plausibility import check_plausibility
from epifit.forecasters.mechanistic.solved import Solved
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.mechanistic.warnings import plan_warnings, small_outbreak
from epifit.forecasters.outcome import Curves, Outcome
from epifit.forecasters.results import Interval, Result
from epifit.forecasts.forecast import Forecast
from epifit.mechanistic.dynamics.indicators import indicators
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.inference.fit import Fit, Intervals, unfitted_candidate
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.preprocessing.warnings import data_warnings, reach_warnings
from epifit.support.arrays import Array
from epifit.support.notices import Notice


class FitOutcome(Outcome):
    plan: FitPlan

    def __init__(self, plan: FitPlan, solved: Solved, model: GlobalModel, region: Preprocessed) -> None:
        self._solved, self._result = solved, _result(plan, solved)
        rt_was_found = self._result.indicators.rt is not None
        self._columns = in_data_names(check_plausibility(self._result, solved, plan, region), plan.names)
        self._rt_was_withheld = rt_was_found and self._result.indicators.rt is None
        super().__init__(plan, solved.forecast or _around_the_curve(plan, solved, self._columns, model, region))

    def own_warnings(self) -> Iterator[Notice]:
        yield from self._result.warnings
        if not self._solved.draws:  # a posterior's intervals borrow nothing from past epidemics
            yield from reach_warnings(self.plan.windows.history, self.request.horizon_days, knows_seasons=False)

    def own_result(self) -> Result:
        return self._result.model_copy()

    def curves(self) -> Curves:
        return Curves(self.plan.fitted.start.toordinal(), self._columns)

    def scored(self) -> Curves:
        return self.curves()

    def state(self) -> FittedState:
        solved = self._solved
        return FittedState.of(
            solved.choice.fit, solved.choice.options, solved.sigma, not self._rt_was_withheld, solved.filtered
        )

    def draws(self) -> dict[str, Array]:
        return self._solved.draws

    def first_shown(self) -> date:
        return self.plan.fitted.start

    def flows(self) -> Collection[str]:
        return flows_of(self.plan.model, self.plan.names)


def _around_the_curve(
    plan: FitPlan, solved: Solved, columns: Columns, model: GlobalModel, region: Preprocessed
) -> Forecast:
    """Forecast by a fit with no draws, which is one curve, with the spread of `auto`'s quantiles."""
    history, names = plan.windows.history, _reported_series(plan, solved)
    origins = {history.origin_of(name) for name in names if name in history.reports}
    wanted = [Wanted.of(region, name, history.end, plan.reach) for name in region.cleaned if name in origins]
    by_auto = {each.name: found.marginals for each, found in zip(wanted, predict(model, wanted), strict=True)}
    return bias_corrected(names, columns, plan.fitted.days - 1, history, by_auto, region.nowcasts, plan.reach)


def _warnings(plan: FitPlan, solved: Solved) -> Iterator[Notice]:
    if not solved.filtered:
        yield from small_outbreak(plan, solved.choice.fit, solved.choice.columns)
    yield from data_warnings(plan.fitted, _reported_series(plan, solved))
    yield from plan_warnings(plan)


def _reported_series(plan: FitPlan, solved: Solved) -> tuple[str, ...]:
    """Give those of the model's that the data have, in the data's names."""
    model = solved.choice.fit.system.model
    own_names = model.series if model.adapts else (*model.fits, *model.summed_flows)
    return tuple(plan.names[name] for name in own_names if name in plan.names)


def _result(plan: FitPlan, solved: Solved) -> Result:
    fitted, fit, quality = plan.fitted, solved.choice.fit, solved.choice.quality
    quality.series = {plan.names.get(name, name): each for name, each in quality.series.items()}
    within_reach = {name: values[: fitted.days + plan.reach] for name, values in solved.columns.items()}
    of_the_curve = indicators(fit.system, fit.layout.current, within_reach, fitted.start, fitted.days - 1)
    values, intervals = _parameters(fit, solved.intervals)
    knot_days = () if fit.system.model.document else fit.layout.starts.get("distancing", ())
    return Result(
        parameters=values,
        parameter_intervals=intervals,
        intervals=_time_intervals(fit, fitted),
        knots=[fitted.date(day) for day in knot_days],
        derived=solved.derived,
        sampling=solved.sampling,
        phase_one=fit.phase_one,
        fit=quality,
        candidates=solved.candidates + [unfitted_candidate(options, cause) for options, cause in plan.skipped],
        indicators=of_the_curve.model_copy(update=solved.indicators),
        warnings=[*solved.warnings, *_warnings(plan, solved)],
    )


def _parameters(fit: Fit, intervals: Intervals) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give each parameter's value, and its interval if it was estimated. Both are lists where it varies in time."""
    values: dict[str, Any] = {}
    ranges: dict[str, Any] = {}
    for parameter in (each for each in fit.system.model.parameters if not each.is_driver):
        name, slots = parameter.name, fit.layout.slots[parameter.name]
        own = [intervals.get((name, int(day))) for day in slots.starts]
        varies = parameter.per_interval or parameter.interval_days or len(own) > 1
        values[name] = slots.value.tolist() if varies else float(slots.value[0])
        if any(own):
            ranges[name] = own if varies else own[0]
    return values, ranges


def _time_intervals(fit: Fit, fitted: RegionData) -> list[Interval]:
    """Give the days to which each value of a parameter that varies in time applies."""
    varying = [each.name for each in fit.system.model.parameters if each.per_interval or each.interval_days]
    if not varying:
        return []
    edges = [*fit.layout.starts[varying[0]], fitted.days]
    return [Interval(start=fitted.date(first), end=fitted.date(after - 1)) for first, after in pairwise(edges)]
