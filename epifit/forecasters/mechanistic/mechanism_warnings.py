"""These warnings tell of a fit's inputs, delays, groups and distributions, and of a small outbreak."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from epifit.data.alignment import sums
from epifit.forecasters.mechanistic.matching import inputs_of
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.mechanistic.dynamics.observation import delay_of
from epifit.mechanistic.dynamics.stochastic import infected_people
from epifit.mechanistic.dynamics.trajectory import Columns
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.inference.fit import Fit
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.likelihood.targets import Target
from epifit.mechanistic.models.driving import input_warnings
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_FIRST_ARRIVALS, _NEARLY_ALL = 0.25, 0.95  # shares of a delay's events
_LEAST_SHARE_MISSED, _LEAST_EVENTS_MISSED = 0.1, 3  # of the first reports
_LONGEST_DELAY = 3650  # days that are looked at
_SMALL_PEAK, _SMALL_START = 500, 10  # people who are infected at one time
_ROUNDING_ERROR = 1e-3  # of a probability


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
