"""Checking all of a request that can be told without its data."""

from pydantic import ValidationError

from epifit.forecasters.mechanistic.observing import distribution_of
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.mechanistic.inference.likelihood.distributions import OVERDISPERSION, SPREAD
from epifit.mechanistic.inference.optimisers.search import complete_optimizer
from epifit.mechanistic.models.adapting import REPORTED
from epifit.mechanistic.models.catalogue.registry import entry_of
from epifit.mechanistic.models.declaration import Entry, Model
from epifit.mechanistic.models.naming import check_overdispersion
from epifit.mechanistic.models.options import Options
from epifit.support.errors import InputError, first_error, unknown
from epifit.support.limits import Limits


def parse_options(entry: Entry, given: dict[str, object]) -> Options:
    for name in given.keys() - entry.options.model_fields.keys():
        raise unknown(f"options.{name}", f"option of {entry.name} called", name, entry.options.model_fields)
    try:
        return entry.options.model_validate(given)
    except ValidationError as error:
        raise first_error(error, "options") from None


_FOR_COMPARTMENTS_ONLY = (
    "parameters", "weights", "optimizer", "likelihood", "trials", "draws", "stochastic", "particles", "series",
)  # fmt: skip


def check_template(template: Template, limits: Limits) -> tuple[Entry, Options]:
    """The model that it names, and its options with their defaults."""
    entry = entry_of(template.model, template.document, limits)
    options = parse_options(entry, template.options)
    limits.check("max_candidates", options.candidate_count(), "options", "candidates")
    _check_days(template, limits)
    if not isinstance(entry, Model):
        for name in _FOR_COMPARTMENTS_ONLY:
            if getattr(template, name):
                raise InputError(name, f"{entry.name} takes no {name}.", "Remove it, or name a compartmental model.")
        return entry, options
    if not entry.fits:
        raise InputError("model", f"{entry.name} can only be simulated.", "Send it to POST /simulations.")
    limits.check("max_draws", entry.draws if template.draws is None else template.draws, "draws", "draws")
    _check_stochastic(template, entry, limits)
    _check_parameters(template, entry)
    _check_series(template, entry)
    complete_optimizer(template.optimizer, entry.optimizer, limits)
    return entry, options


def _check_days(template: Template, limits: Limits) -> None:
    limits.check("max_horizon_days", template.horizon_days, "horizon_days", "days")
    limits.check("max_horizon_days", template.holdout_days, "holdout_days", "days")
    if template.start and template.window_days:
        raise InputError("window_days", "Both start and window_days were given.", "Keep one of them.")
    if isinstance(template, CalibrationRequest) and template.start and template.end and template.start > template.end:
        raise InputError("start", f"It is after end, {template.end}.", "Swap the two dates.")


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
