"""A compartmental model's part of the pipeline: its fit, what is reported of it, and its forecast."""

from collections.abc import Iterator
from typing import Any

from epifit.calibration.by_likelihood import Solved, infer
from epifit.calibration.plausibility import sobered
from epifit.data.series import Series
from epifit.dynamics.indicators import indicators
from epifit.fitting.fit import Fit
from epifit.fitting.papers.procedure import Fitter
from epifit.fitting.papers.uncertainty import parameter_intervals
from epifit.fitting.problem import Observations, Tally
from epifit.fitting.selection import select
from epifit.fitting.warnings import fit_warnings
from epifit.forecasting.predictors.anchored import anchored, padded
from epifit.forecasting.predictors.auto import outlook
from epifit.forecasting.predictors.evidence import Evidence
from epifit.forecasting.projection import Projection
from epifit.forecasting.reports.warnings import data_warnings
from epifit.planning.matching import in_data_names, renamed
from epifit.planning.plan import Plan
from epifit.scenarios.compartmental import FittedState
from epifit.schemas.results import Candidate, Interval, ParameterInterval, Result
from epifit.support.arrays import Array
from epifit.support.notices import Notice
from epifit.support.progress import Progress


def compartmental(
    plan: Plan, evidence: Evidence, reach: int, progress: Progress
) -> tuple[Result, Projection, FittedState, dict[str, Array]]:
    fitted, history = plan.fitted, plan.windows.history
    region, days = evidence.region(history, least_days=2), fitted.days + padded(reach)
    solved = (
        infer(plan, region, reach, progress)
        if plan.variants[0].model.general
        else _by_its_procedure(plan, days, progress)
    )
    choice, model, today = solved.choice, solved.choice.fit.system.model, fitted.days - 1
    fit, columns = choice.fit, solved.columns
    skipped = [
        Candidate(options=options.model_dump(mode="json"), bic=None, delta_bic=None, error=why)
        for options, why in plan.skipped
    ]
    shown = {name: values[: fitted.days + reach] for name, values in columns.items()}
    found = indicators(fit.system, fit.layout.current, shown, fitted.start, today)
    names = tuple(plan.names[name] for name in (model.fits if model.document else model.series) if name in plan.names)
    result = Result(
        **_parameters(fit, solved.intervals, fitted),
        derived=solved.derived,
        sampling=solved.sampling,
        phase_one=fit.phase_one,
        fit=choice.quality,
        candidates=solved.candidates + skipped,
        indicators=found.model_copy(update=solved.indicators),
        warnings=[*solved.warnings, *data_warnings(fitted, names), *_plan_warnings(plan)],
    )
    columns = in_data_names(sobered(result, solved, plan, region), plan.names)
    forecast = solved.forecast
    if forecast is None:
        needed = {history.origin_of(name) for name in names if name in history.reports}
        outlooks = {
            name: outlook(evidence, region, name, history.end, padded(reach))
            for name in region.signals
            if name in needed
        }
        forecast = anchored(names, columns, today, history, outlooks, reach)
    state = FittedState.of(fit, choice.options, solved.sigma, result.indicators.rt is not None or found.rt is None)
    return result, Projection(forecast, fitted.start.toordinal(), columns), state, solved.draws


def _by_its_procedure(plan: Plan, days: int, progress: Progress) -> Solved:
    request, fitted = plan.request, renamed(plan.fitted, plan.names)
    assert request.optimizer
    data = Observations(fitted, plan.population, request.weights, Tally())
    fitter = Fitter(data, request.optimizer, request.seed, frozenset(request.parameters))
    choice, candidates = select(fitter, plan.variants, days, progress.part(0, 0.95))
    progress.part(0.95, 1, "forecasting")(0)
    intervals = parameter_intervals(choice.fit)
    warnings = list(fit_warnings(choice, fitted, intervals))
    choice.quality.series = {plan.names.get(name, name): each for name, each in choice.quality.series.items()}
    return Solved(choice, candidates, intervals, choice.columns, warnings)


def _plan_warnings(plan: Plan) -> Iterator[Notice]:
    if plan.days_passed_over:
        message = f"The fit starts on {plan.fitted.start}, the first day that has every series that it starts from."
        yield Notice(code="start_moved", message=message)
    if not plan.request.population:
        message = (
            f"The data have no population, so the compartments and `reported` are those of {plan.population:,} people."
        )
        yield Notice(code="nominal_population", message=message)


def _parameters(fit: Fit, intervals: dict[tuple[str, int], ParameterInterval], fitted: Series) -> dict[str, Any]:
    model = fit.system.model
    values: dict[str, Any] = {}
    ranges: dict[str, Any] = {}
    for parameter in model.parameters:
        name, slots = parameter.name, fit.layout.slots[parameter.name]
        own = [intervals.get((name, int(day))) for day in slots.starts]
        is_list = parameter.per_interval or parameter.interval_days or len(own) > 1
        values[name] = slots.value.tolist() if is_list else float(slots.value[0])
        if any(own):
            ranges[name] = own if is_list else own[0]
    starts = next((list(fit.layout.starts[p.name]) for p in model.parameters if p.per_interval or p.interval_days), [])
    ends = [*starts[1:], fitted.days]
    return {
        "parameters": values,
        "parameter_intervals": ranges,
        "intervals": [
            Interval(start=fitted.date(a), end=fitted.date(b - 1)) for a, b in zip(starts, ends, strict=False)
        ],
        "knots": [fitted.date(day) for day in fit.layout.starts.get("distancing", ()) if not model.document],
    }
