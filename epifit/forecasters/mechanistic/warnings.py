"""These warnings are of a compartmental fit, given what was asked for and the names in the data."""

from collections.abc import Iterator, Sequence

import numpy as np

from epifit.data.kinds import rises_name
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.results import Sampling
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.warnings import POOR
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_DOUBTFUL_R_HAT = 1.05
_WIDE_OVERDISPERSION = 0.5  # a φ above this says more of the model than of the reports
_RUNS_ON_ONE_SIDE = 0.5  # the autocorrelation of errors that do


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
