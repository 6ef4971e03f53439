"""These checks of a compartmental model's request need none of its data."""

from epifit.forecasters.mechanistic.observing import distribution_of
from epifit.forecasters.requests import Template
from epifit.mechanistic.inference.likelihood.distributions import OVERDISPERSION, SPREAD
from epifit.mechanistic.inference.optimisers.search import complete_optimizer
from epifit.mechanistic.models.adapting import REPORTED
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.naming import check_overdispersion
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits


def check_fit(template: Template, model: Model, limits: Limits) -> None:
    """Refuse parameters, series and settings that the model does not have, and sizes that are over a limit."""
    if not model.fits:
        raise InputError("model", f"{model.name} can only be simulated.", "Use POST /simulations, or `simulate`.")
    limits.check("max_draws", model.draws if template.draws is None else template.draws, "draws", "draws")
    _check_stochastic(template, model, limits)
    _check_parameters(template, model)
    _check_series(template, model)
    complete_optimizer(template.optimizer, model.optimizer, limits)


def _check_stochastic(template: Template, model: Model, limits: Limits) -> None:
    if not template.stochastic:
        if template.particles:
            raise InputError("particles", "Only a stochastic fit has particles.", "Set stochastic, or leave it out.")
        return
    if template.draws == 0:
        raise InputError("draws", "A stochastic fit is a posterior, and has no single best fit.", "Leave draws out.")
    if model.discrete:
        cause = f"{model.name} advances in whole days, which can be simulated by chance but not fitted so."
        raise InputError("stochastic", cause, "Use seir, or a model of your own.")
    limits.check("max_particles", template.particles or 0, "particles", "particles")


def _check_parameters(template: Template, model: Model) -> None:
    distributions = {distribution_of(series, template, model) for series in (*model.series, *model.by_group)}
    extra = [REPORTED.name] if model.adapts else []
    if "negative_binomial" in distributions:
        extra.append(OVERDISPERSION.name)
        if model.document:
            check_overdispersion(model.document)
    if not distributions.isdisjoint(("normal", "lognormal")):
        extra.append(SPREAD)
    for name in template.parameters:
        field, whole = f"parameters.{name}", name.partition(".")[0]
        if model.parts_of(name) or whole in extra:
            continue
        if whole == OVERDISPERSION.name:
            raise InputError(field, "Only one likelihood has it.", "Set likelihood to negative_binomial.")
        names = [*(parameter.name for parameter in model.parameters), *(each for each in extra if each != SPREAD)]
        raise unknown(field, f"parameter of {model.name} called", name, names)


def _check_series(template: Template, model: Model) -> None:
    known = (*model.series, *model.by_group)
    distributions = template.likelihood if isinstance(template.likelihood, dict) else {}
    named = {"series": template.series.keys() - model.inputs, "likelihood": distributions, "trials": template.trials}
    for field, names in named.items():
        for name in (name for name in names if name not in known):
            raise unknown(f"{field}.{name}", f"series of {model.name} called", name, known)
    for name in template.trials:
        own = (each for each in known if name in (each, each.partition(".")[0]))
        if all(distribution_of(each, template, model) != "binomial" for each in own):
            raise InputError(f"trials.{name}", f"{name} is not binomial.", "Give it that likelihood, or no trials.")
    for name in template.weights.keys() - known:
        raise unknown(f"weights.{name}", f"series fitted by {model.name} called", name, model.fits)
    if not any(template.weights.get(name, 1) for name in model.fits):
        raise InputError("weights", "Every weight is 0, which leaves nothing to fit.", "Make one positive.")
