"""The pipeline's part for a compartmental model: its fit, what is reported of it, and its forecast."""

from itertools import pairwise
from typing import Any

from epifit.data.alignment import aligned
from epifit.data.series import RegionData
from epifit.forecasters.auto.global_model import Evidence
from epifit.forecasters.auto.prediction import predicted
from epifit.forecasters.mechanistic.bias_correction import bias_corrected
from epifit.forecasters.mechanistic.by_likelihood import solve_by_likelihood
from epifit.forecasters.mechanistic.by_paper import solve_by_paper
from epifit.forecasters.mechanistic.matching import flows_of, in_data_names
from epifit.forecasters.mechanistic.mechanism_warnings import small_outbreak
from epifit.forecasters.mechanistic.plausibility import check_plausibility
from epifit.forecasters.mechanistic.solved import Solved
from epifit.forecasters.mechanistic.state import FittedState
from epifit.forecasters.mechanistic.warnings import plan_warnings
from epifit.forecasters.outcome import Draft
from epifit.forecasters.plan import Plan
from epifit.forecasters.projection import Projection
from epifit.forecasters.results import Interval, Result
from epifit.forecasts.forecast import Forecast
from epifit.mechanistic.dynamics.indicators import indicators
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.inference.fit import Fit, Intervals
from epifit.mechanistic.inference.quality import holdout_scores
from epifit.mechanistic.inference.selection import unfitted_candidate
from epifit.preprocessing.region import Preprocessed
from epifit.preprocessing.warnings import data_warnings
from epifit.support.progress import Progress


def compartmental(plan: Plan, progress: Progress) -> Draft:
    fitted, evidence = plan.fitted, plan.evidence
    region = evidence.region(plan.windows.history, least_days=2)
    solved = solve_by_likelihood(plan, region, progress) if plan.model.general else solve_by_paper(plan, progress)

    result = _result(plan, solved)
    rt_was_found = result.indicators.rt is not None
    columns = in_data_names(check_plausibility(result, solved, plan, region), plan.names)
    rt_was_withheld = rt_was_found and result.indicators.rt is None
    state = FittedState.of(solved.choice.fit, solved.choice.options, solved.sigma, not rt_was_withheld, solved.filtered)

    forecast = solved.forecast or _around_the_curve(plan, solved, columns, evidence, region)
    first, origin = fitted.start.toordinal(), fitted.end.toordinal()
    shown = plan.windows.shown.between(fitted.start, plan.windows.shown.end)
    trajectory = aligned(shown, columns, first, origin + plan.reach, flows_of(plan.model, plan.names))
    if plan.request.holdout_days:
        result.holdout = holdout_scores(trajectory, origin)
    return Draft(result, Projection(forecast, first, columns), fitted.start, trajectory, state, solved.draws)


def _reported_series(plan: Plan, solved: Solved) -> tuple[str, ...]:
    """Those of the model's that the data have, in the data's names."""
    model = solved.choice.fit.system.model
    own_names = model.series if model.adapts else (*model.fits, *model.summed_flows)
    return tuple(plan.names[name] for name in own_names if name in plan.names)


def _around_the_curve(
    plan: Plan, solved: Solved, columns: Columns, evidence: Evidence, region: Preprocessed
) -> Forecast:
    """A fit with no draws is one curve, and takes its quantiles' spread from `auto`."""
    history, names = plan.windows.history, _reported_series(plan, solved)
    origins = {history.origin_of(name) for name in names if name in history.reports}
    by_auto = {
        name: predicted(evidence, region, name, history.end, plan.reach).marginals
        for name in region.cleaned
        if name in origins
    }
    return bias_corrected(names, columns, plan.fitted.days - 1, history, by_auto, region.nowcasts, plan.reach)


def _result(plan: Plan, solved: Solved) -> Result:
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
        warnings=[
            *solved.warnings,
            *(() if solved.filtered else small_outbreak(plan, fit, solved.choice.columns)),
            *data_warnings(fitted, _reported_series(plan, solved)),
            *plan_warnings(plan),
        ],
    )


def _parameters(fit: Fit, intervals: Intervals) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each parameter's value, and its interval if it was estimated. Both are lists where it varies in time."""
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
    """The days to which each value of a parameter that varies in time applies."""
    varying = [each.name for each in fit.system.model.parameters if each.per_interval or each.interval_days]
    if not varying:
        return []
    edges = [*fit.layout.starts[varying[0]], fitted.days]
    return [Interval(start=fitted.date(first), end=fitted.date(after - 1)) for first, after in pairwise(edges)]
