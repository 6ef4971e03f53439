"""From the best fit to what is reported: intervals from its curvature, or from draws."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epifit.calibration.best_fit import best_fit
from epifit.calibration.ensemble import Ensemble, bands, drawn, labels, quantiles
from epifit.calibration.predictive import predictive
from epifit.calibration.warnings import totals_as_levels
from epifit.data.series import Series
from epifit.dynamics.batch import basic_reproduction
from epifit.dynamics.immunity import herd_immunity
from epifit.dynamics.trajectory import Columns
from epifit.engine.forcing import Values
from epifit.fitting.layout import Layout
from epifit.fitting.likelihood.laws import OVERDISPERSION
from epifit.fitting.likelihood.posterior import Posterior
from epifit.fitting.likelihood.ridges import sample_along_ridge
from epifit.fitting.likelihood.sampler import CHAINS
from epifit.fitting.selection import Choice
from epifit.fitting.warnings import POOR, parameter_warnings, quality_warnings
from epifit.forecasting.predictors.anchored import padded
from epifit.forecasting.predictors.evidence import Region
from epifit.forecasting.quantiles import Forecast
from epifit.forecasting.reports.incomplete import INCOMPLETE
from epifit.models.declaration import Model
from epifit.planning.matching import renamed
from epifit.planning.plan import Plan
from epifit.schemas.results import Candidate, Derived, ParameterInterval, Sampling
from epifit.support.arrays import Array, finite, significant
from epifit.support.notices import Notice
from epifit.support.progress import Progress

_CENTRAL = 0.025, 0.5, 0.975
_RUNS_FOR_A_DRAW = 3000  # a posterior that needs more is seldom reached by waiting
_DOUBTFUL_R_HAT = 1.05
_WIDE_PHI = 0.5  # an overdispersion above this says more of the model than of the reports

Intervals = dict[tuple[str, int], ParameterInterval]


@dataclass(frozen=True)
class Solved:
    choice: Choice  # with draws, its values are their medians
    candidates: list[Candidate]
    intervals: Intervals
    columns: Columns
    warnings: list[Notice]
    derived: dict[str, Derived] = field(default_factory=dict)
    sigma: float = 0.0
    sampling: Sampling | None = None
    draws: dict[str, Array] = field(default_factory=dict)
    indicators: dict[str, Any] = field(default_factory=dict)  # those that the draws give
    forecast: Forecast | None = None


def infer(plan: Plan, region: Region, reach: int, progress: Progress) -> Solved:
    request, history, today = plan.request, plan.windows.history, plan.fitted.days - 1
    set_aside: list[Notice] = []
    if plan.variants[0].model.by_week:  # it is made for surveillance, whose last reports are still growing
        history, set_aside = _as_it_will_be(history, region, plan.names.values())
    days, share = today + 1 + padded(reach), 0.3 if request.draws else 0.95
    choice, problem, candidates = best_fit(plan, renamed(history, plan.names), days, progress.part(0, share))
    fit, layout = choice.fit, choice.fit.layout
    residuals, precision = _curvature(problem, layout)
    warnings = [
        *quality_warnings(fit.converged or bool(request.draws), list(_misses(plan, problem, layout))),
        *_assumed(plan, fit.system.model),
        *totals_as_levels(plan, fit.system.model),
        *set_aside,
    ]
    if not (request.draws and len(layout.x)):
        intervals = _intervals(layout, *_linear_edges(problem, layout, residuals, precision))
        derived = {
            name: Derived(value=finite(each[0]))
            for name, each in _derived(problem, layout.current, 1, choice.columns, today).items()
        }
        warnings += [
            each for each in parameter_warnings(layout, intervals) if not each.message.startswith(OVERDISPERSION.name)
        ]
        return Solved(choice, candidates, intervals, choice.columns, warnings, derived, problem.sigma)
    most = plan.limits.max_sampled_days // (problem.days * max(len(fit.system.model.cells) // 4, 1) + 100)
    most = min(most, _RUNS_FOR_A_DRAW * max(request.draws, 200))
    rng, stage = np.random.default_rng([request.seed, 3]), progress.part(share, 0.95, "sampling")
    depletion = fit.system.model.depletion
    found = sample_along_ridge(problem.log_density, layout, precision, depletion, request.draws, most, rng, stage)
    flat, steps = significant(found.draws.reshape(len(layout.x), -1)), found.draws.shape[2]
    draws = {"chain": np.repeat(np.arange(CHAINS), steps) * 1.0, "draw": np.tile(np.arange(steps), CHAINS) * 1.0}
    draws |= dict(zip(labels(layout), flat, strict=True))
    ensemble = Ensemble.run(*drawn(fit.system, layout, draws, today, days, request.seed), days, "horizon_days")
    each_draw = _derived(problem, layout.values(flat), flat.shape[1], ensemble.columns, today)
    draws |= {name: significant(each) for name, each in each_draw.items() if name not in ensemble.columns}
    lower, median, upper = quantiles(flat, _CENTRAL).T
    sampling = Sampling(ess=found.ess.min(), r_hat=found.r_hat.max(), chains=CHAINS, draws=flat.shape[1])
    intervals, middle = _intervals(layout.at(median), lower, upper), layout.at(median)
    open_ = (each for each in parameter_warnings(middle, intervals) if each.code != "parameter_on_bound")
    warnings += [*_sampling_warnings(sampling, request.draws), *open_]
    edges = {name: [finite(edge) for edge in quantiles(each, _CENTRAL)] for name, each in each_draw.items()}
    return Solved(
        replace(choice, fit=replace(fit, layout=middle)), candidates, intervals, bands(ensemble), warnings,
        {name: Derived(lower=low, value=value, upper=high) for name, (low, value, high) in edges.items()},
        problem.sigma, sampling, draws, _indicators(ensemble, today), predictive(plan, ensemble, problem.sigma, reach),
    )  # fmt: skip


def _as_it_will_be(history: Series, region: Region, fitted: Collection[str]) -> tuple[Series, list[Notice]]:
    """With the last reports corrected by their nowcast, or left out with a warning if they are plainly incomplete."""
    reports, warnings = dict(history.reports), []
    for name, nowcast in region.nowcasts.items():
        values = nowcast.reports.values
        reports[name] = replace(nowcast.reports, values=values.round() if reports[name].whole else values)
    for origin in {history.origin_of(name) for name in fitted if name in reports} & region.signals.keys():
        cleaned = region.signals[origin]
        if incomplete := [note for note in cleaned.notes if note.code == INCOMPLETE]:
            warnings += incomplete
            for name in (name for name in history.reports if history.origin_of(name) == origin):
                reports[name] = reports[name].rows(reports[name].days <= cleaned.last)
    return replace(history, reports=reports), warnings


def _curvature(problem: Posterior, layout: Layout) -> tuple[Array, Array]:
    """The reports' residuals, and JᵀJ. That is half of the overdispersion's true curvature, which is made up."""
    residuals, jacobian = problem.linearise(layout.x)
    jacobian = np.nan_to_num(jacobian, posinf=0, neginf=0)
    jacobian[:, [name == OVERDISPERSION.name for name, _ in layout.labels]] *= np.sqrt(2)
    return residuals[: sum(len(target.values) for target in problem.targets)], jacobian.T @ jacobian


def _linear_edges(problem: Posterior, layout: Layout, residuals: Array, precision: Array) -> tuple[Array, Array]:
    """Widened where the residuals are larger than the likelihood allows, or run on one side."""
    width, squares = problem.upper - problem.lower, float(residuals @ residuals) + 1e-300
    scale = 1 / np.sqrt(precision.diagonal() + 1 / width**2)
    variance = (
        np.linalg.inv(
            (precision + np.diag(1 / width**2)) * np.outer(scale, scale) + 1e-12 * np.eye(len(width))
        ).diagonal()
        * scale**2
    )
    follows = float(np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 0.9))
    excess = max(squares / max(problem.count - len({name for name, _ in layout.labels}), 1), 1)
    reach = 1.96 * np.sqrt(np.abs(variance) * excess * (1 + follows) / (1 - follows))
    return layout.x - reach, layout.x + reach


def _intervals(layout: Layout, lower: Array, upper: Array) -> Intervals:
    """A value is not identified if its interval spans half its bounds, or with no prior, thrice its own size."""
    low, high, width = np.maximum(lower, layout.lower), np.minimum(upper, layout.upper), layout.upper - layout.lower
    guided = np.array([bool(layout.slots[name].prior) for name, _ in layout.labels], bool)
    open_ = (high - low >= 0.5 * width) | (~guided & (upper - lower > 3 * np.maximum(np.abs(layout.x), 0.001 * width)))
    return {
        label: ParameterInterval(lower=low[k], upper=high[k], identified=not open_[k])
        for k, label in enumerate(layout.labels)
    }


def _derived(
    problem: Posterior, values: Values, lanes: int, columns: Mapping[str, Array], today: int
) -> dict[str, Array]:
    named = problem.system.named(values, np.array([today]))
    with np.errstate(all="ignore"):
        return {
            name: np.atleast_1d(columns[name][today])
            if name in columns
            else np.broadcast_to(tree.value(named), (1, lanes))[0]
            for name, tree in problem.system.model.derived.items()
        }


def _indicators(ensemble: Ensemble, today: int) -> dict[str, Any]:
    rt = ensemble.columns["rt"][today]
    lower, median, upper = map(finite, quantiles(rt, (0.05, 0.5, 0.95)))
    r0 = finite(float(np.median(basic_reproduction(ensemble.system, ensemble.values, len(rt)))))
    return {
        "rt": median, "rt_lower": lower, "rt_upper": upper, "probability_growing": median and float((rt > 1).mean()),
        "r0": r0, **herd_immunity(ensemble.system, ensemble.values, len(rt)),
    }  # fmt: skip


def _misses(plan: Plan, problem: Posterior, layout: Layout) -> Iterator[str]:
    """Counts are noisy, so a miss is poor only if it is also more than chance, or takes a wide overdispersion."""
    phi = layout.current[OVERDISPERSION.name][0, 0] if problem.likelihood == "negative_binomial" else 0.0
    expected = problem.expected(problem.solved(layout))
    for target, modelled in zip(problem.targets, expected, strict=True):
        errors, top = modelled[:, 0] - target.values, float(target.values.max(initial=0))
        rmse, chance = (
            np.sqrt(np.square(errors).sum() / max(len(errors), 1)),
            np.sqrt(max(top, 1 / target.events) / target.events),
        )
        runs = errors[1:] @ errors[:-1] > 0.5 * errors @ errors
        if rmse > max(POOR * top, chance) and (runs or phi > _WIDE_PHI or problem.likelihood == "poisson"):
            yield f"{rmse:,.3g} in {plan.names[target.series]}, which reaches {top:,.6g}"


def _assumed(plan: Plan, model: Model) -> Iterator[Notice]:
    assert isinstance(plan.entry, Model)
    usual = {each.name for each in plan.entry.parameters if not each.fixed} - plan.request.parameters.keys()
    if held := [f"{each.name} = {each.guess:g}" for each in model.parameters if each.fixed and each.name in usual]:
        message = (
            f"No series in these data bears on {', '.join(held)}, so that is assumed. Give your own in `parameters`."
        )
        yield Notice(code="assumed_value", message=message)
    if unused := [name for name in plan.entry.fits if plan.entry.document and name not in model.fits]:
        yield Notice(
            code="series_not_fitted", message=f"The data have no {', '.join(unused)}, so the fit is to the rest."
        )


def _sampling_warnings(sampling: Sampling, wanted: int) -> Iterator[Notice]:
    if sampling.ess < wanted or sampling.r_hat > _DOUBTFUL_R_HAT:
        message = (
            f"The sampler ran out of work with {sampling.ess:,.0f} effective draws of {wanted:,}, "
            "and an R-hat "
            f"of {sampling.r_hat:.2f}. Do not rely on the intervals. Fix a parameter, or give it a narrower prior."
        )
        yield Notice(code="not_sampled", message=message)
