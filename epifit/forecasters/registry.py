"""A request names its forecaster: a built-in one, one that an installed package offers, or a model of its own."""

from functools import cache
from importlib.metadata import entry_points

from epifit.forecasters.auto.forecaster import AUTO
from epifit.forecasters.baseline import BASELINE
from epifit.forecasters.mechanistic.forecaster import Mechanistic
from epifit.forecasters.outside.forecaster import Outside
from epifit.forecasters.protocol import Forecaster
from epifit.forecasters.requests import Modelled
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits

ENTRY_POINTS = "epifit.forecasters"
BUILT_IN_FORECASTERS = {each.name: each for each in (AUTO, BASELINE, *map(Mechanistic, MODELS.values()))}


@cache
def catalogue() -> dict[str, Forecaster]:
    """Give the built-in forecasters by name, and then the installed ones. A package cannot take a built-in name."""
    offered = (each for each in entry_points(group=ENTRY_POINTS) if each.name not in BUILT_IN_FORECASTERS)
    return BUILT_IN_FORECASTERS | {each.name: Outside.installed(each) for each in offered}


def find_forecaster(name: str) -> Forecaster:
    if name not in catalogue():
        raise unknown("model", "model", name, catalogue())
    return catalogue()[name]


def forecaster_of(request: Modelled, limits: Limits) -> Forecaster:
    """Give the forecaster that a request names, or build the model that it holds."""
    if request.document is None:
        return find_forecaster(request.model)
    if request.model in BUILT_IN_FORECASTERS:
        cause = f"{request.model} is built in, and cannot be replaced."
        raise InputError("model", cause, "Give your model another name.")
    return Mechanistic(build(request.model, request.document, limits))


def is_global(name: str) -> bool:
    """Say whether the forecaster of that name serves many regions in one job. A user's compartmental model does not."""
    return name in catalogue() and catalogue()[name].is_global
