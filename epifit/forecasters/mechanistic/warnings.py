"""These warnings are of a compartmental fit, given what was asked for and the names in the data."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from epifit.data.alignment import sums
from epifit.data.kinds import rises_name
from epifit.forecasters.mechanistic.matching import inputs_of
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.results import Sampling
from epifit.mechanistic.dynamics.observation import delay_of
from epifit.mechanistic.dynamics.stochastic import infected_people
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.inference.fit import Fit
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.likelihood.targets import Target
from epifit.mechanistic.inference.warnings import POOR
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.document import ModelDocument
from epifit.mechanistic.models.driving import input_warnings
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_DOUBTFUL_R_HAT = 1.05
_WIDE_OVERDISPERSION = 0.5  # a φ above this says more of the model than of the reports
_RUNS_ON_ONE_SIDE = 0.5  # the autocorrelation of errors that do
_FIRST_ARRIVALS, _NEARLY_ALL = 0.25, 0.95  # shares of a delay's events
_LEAST_SHARE_MISSED, _LEAST_EVENTS_MISSED = 0.1, 3  # of the first reports
_LONGEST_DELAY = 3650  # days that are looked at
_SMALL_PEAK, _SMALL_START = 500, 10  # people who are infected at one time
_ROUNDING_ERROR = 1e-3  # of a probability


def plan_warnings(plan: FitPlan) -> Iterator[Notice]:
    if plan.days_passed_over:
        message = f"The fit starts on {plan.fitted.start}, the first day that has every series that it starts from."
        yield Notice(code="start_moved", message=message)
    if not plan.request.population:
        message = (
            f"The data have no population, so the compartments and `reported` are those of {plan.population:,} people."
        )
        yield Notice(code="nominal_population", message=message)


def assumption_warnings(plan: FitPlan, model: Model) -> Iterator[Notice]:
    usual = {each.name for each in plan.entry.parameters if not each.fixed} - plan.request.parameters.keys()
    if held := [f"{each.name} = {each.guess:g}" for each in model.parameters if each.fixed and each.name in usual]:
        message = (
            f"No series in these data bears on {', '.join(held)}, so that is assumed. Give your own in `parameters`."
        )
        yield Notice(code="assumed_value", message=message)
    fitted = {name.partition(".")[0] for name in model.fits}
    if unused := [name for name in plan.entry.fits if not model.adapts and name not in fitted]:
        yield Notice(
            code="series_not_fitted", message=f"The data have no {', '.join(unused)}, so the fit is to the rest."
        )


def poor_fits(plan: FitPlan, posterior: Posterior, layout: Layout, expected: Sequence[Array]) -> Iterator[str]:
    """Counts are noisy, so a miss is poor only if it is also more than chance, or takes a wide overdispersion."""
    for target, modelled in zip(posterior.targets, expected, strict=True):
        noise_is_no_excuse = target.distribution in ("poisson", "binomial")
        if target.spread and target.distribution == "negative_binomial":
            noise_is_no_excuse = layout.current[target.spread][0, 0] > _WIDE_OVERDISPERSION
        errors = modelled.mean(axis=1) - target.values
        rmse = np.sqrt(np.square(errors).sum() / max(len(errors), 1))
        highest = float(target.values.max(initial=0))
        counting_noise = np.sqrt(max(highest, 1 / target.events) / target.events)
        on_one_side = errors[1:] @ errors[:-1] > _RUNS_ON_ONE_SIDE * errors @ errors
        if rmse > max(POOR * highest, counting_noise) and (on_one_side or noise_is_no_excuse):
            yield f"{rmse:,.3g} in {plan.names[target.series]}, which reaches {highest:,.6g}"


def sampling_warnings(sampling: Sampling, wanted: int) -> Iterator[Notice]:
    if sampling.ess < wanted or sampling.r_hat > _DOUBTFUL_R_HAT:
        message = (
            f"The sampler ran out of work with {sampling.ess:,.0f} effective draws of {wanted:,}, "
            f"and an R-hat of {sampling.r_hat:.2f}. "
            "Do not rely on the intervals. Fix a parameter, or give it a narrower prior."
        )
        yield Notice(code="not_sampled", message=message)


def totals_as_levels(plan: FitPlan, model: Model) -> Iterator[Notice]:
    """Each value of a total holds all the earlier ones' errors, and a likelihood takes them as independent."""
    if model.adapts or not model.document:
        return
    for series in model.fits:
        name = plan.names[series]
        if series in model.flowing or plan.windows.history.reports[name].kind != "total":
            continue
        counted = {each.partition(".")[0] for each in names_in(model.observes[series])}
        message = (
            f"{name} is a running total, but the model observes it as a level, so its values are fitted as if they "
            "were independent. The intervals are then far too narrow. "
            f"{_remedy(model.document, counted, rises_name(name) or series)}"
        )
        yield Notice(code="total_as_level", message=message, series=name)


def _remedy(document: ModelDocument, counted: set[str], series: str) -> str:
    """The total rises by the flows into the compartments that it counts. N − S counts those that it does not name."""
    inside = counted.intersection(document.compartments)
    if "N" in counted and document.compartments[0] in inside:
        inside = set(document.compartments) - inside
    entering = [flow for flow in document.flows if flow.to in inside and flow.source not in inside]
    if not entering:
        return f"Name the flow that it counts, and observe that as {series}."
    arrows = " and ".join(f"{flow.source or ''} → {flow.to}".strip() for flow in entering)
    names = dict.fromkeys(flow.name or "counted" for flow in entering)
    naming = "" if all(flow.name for flow in entering) else ' with "name": "counted"'
    return f'Observe the flow {arrows} instead{naming}, as in "observes": {{"{series}": "{" + ".join(names)}"}}.'


def mechanism_warnings(plan: FitPlan, posterior: Posterior, fit: Fit, expected: Sequence[Array]) -> Iterator[Notice]:
    last = plan.fitted.end + timedelta(days=plan.reach)
    for name, reports in inputs_of(fit.system.model, plan.windows.history, plan.request.series).items():
        yield from input_warnings(name, reports, plan.fitted.start, last)
    yield from _groups_left_out(plan)
    for target, own in zip(posterior.targets, expected, strict=True):
        yield from _late_start(plan, fit, target)
        yield from _of_the_distribution(plan, target, own[:, 0])


def _late_start(plan: FitPlan, fit: Fit, target: Target) -> Iterator[Notice]:
    """Warn if a steady flow from before the start would have made up a good part of the first reports."""
    if not len(target.ends):
        return
    for delay in fit.system.model.delays_in(target.series)[:1]:
        arrived = delay_of(fit.system, fit.layout.current, delay, _LONGEST_DELAY)[:, 0].cumsum()
        first = target.rows(target.ends <= max(np.searchsorted(arrived, _FIRST_ARRIVALS), target.ends[0]))
        missed_by_day = np.append(1 - arrived, np.zeros(first.ends[-1]))  # from the first day after the start
        shares_missed = sums(missed_by_day, first.ends - 1, first.spans) / first.spans
        missed = float(shares_missed @ first.values)
        if missed * target.events >= _LEAST_EVENTS_MISSED and missed >= _LEAST_SHARE_MISSED * first.values.sum():
            name, begins = plan.names[target.series], int(first.ends[0] - first.spans[0])
            earlier = plan.fitted.date(begins - int(np.searchsorted(arrived, _NEARLY_ALL)))
            message = (
                f"{name} follows a delay, but the model knows of nothing before its start on {plan.fitted.start}. "
                f"Unless the outbreak began then, about {missed / first.values.sum():.0%} of the first reports is of "
                f"earlier events, and the delay and the growth come out wrong. Set start to {earlier} or before, "
                "and estimate how many are infected then."
            )
            yield Notice(code="start_too_late", message=message, series=name)


def _of_the_distribution(plan: FitPlan, target: Target, expected: Array) -> Iterator[Notice]:
    name = plan.names[target.series]
    if target.unusable:
        why = "are 0, which a lognormal cannot be" if target.distribution == "lognormal" else "have no trials"
        message = f"{target.unusable} report(s) of {name} {why}, and are left out of the fit."
        yield Notice(code="reports_left_out", message=message, series=name)
    if target.wholes is None or target.trials is None or not len(target.trials):
        return
    if (highest := (expected / target.wholes).max()) > 1 + _ROUNDING_ERROR:
        message = f"{name} is binomial, but its formula reaches {highest:.3g}, which is no probability. Correct it."
        yield Notice(code="not_a_probability", message=message, series=name)
    if plan.request.horizon_days:
        message = f"The forecast of {name} assumes {target.trials[-1]:,.0f} trials, as in its last report."
        yield Notice(code="assumed_trials", message=message, series=name)


def _groups_left_out(plan: FitPlan) -> Iterator[Notice]:
    """Warn of groups that are left out, where the data are split and the request matches them by name."""
    model = plan.model
    if plan.request.series.keys() - model.inputs or not model.by_group:
        return
    wholes = {plan.names.get(series, series) for series in model.observes}
    split = (name for name in plan.fitted.reports if "." in name and name.partition(".")[0] in wholes)
    if unused := [name for name in split if name not in plan.names.values()]:
        example = f'"series": {{"{next(iter(model.by_group))}": "{unused[0]}"}}'
        message = (
            f"No group of the model has the name of {', '.join(unused)}, so that is not fitted by itself. "
            f"Rename the groups, or say which is which, as in {example}."
        )
        yield Notice(code="groups_not_matched", message=message)


def small_outbreak(plan: FitPlan, fit: Fit, columns: Columns) -> Iterator[Notice]:
    """Chance rules while few are infected. If their first number is estimated, that takes up most of an early delay."""
    model = fit.system.model
    people = infected_people(model, columns)
    if people is None or model.discrete or len(fit.system.restarts) > 1 or not len(fit.layout.x):
        return
    people = people[: plan.fitted.days]
    start_is_estimated = any(name in names_in(*model.initial.values()) for name, _ in fit.layout.labels)
    if people.max() < _SMALL_PEAK:
        size = f"At most {people.max():,.0f} people are infected at one time in this fit"
    elif people[0] < _SMALL_START and not start_is_estimated:
        size = f"This fit starts from {people[0]:.2g} infected"
    else:
        return
    message = (
        f"{size}, and among so few the course depends on chance. The fit leaves that out, so its intervals are "
        'too narrow. Set "stochastic": true to allow for it.'
    )
    yield Notice(code="small_outbreak", message=message)
