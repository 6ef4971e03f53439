"""Every model that a request can name."""

from epifit.forecasters.auto.options import AUTO, BASELINE
from epifit.mechanistic.engine.kernels import formula_kernel, kernel
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.catalogue.adaptive_seird import ADAPTIVE_SEIRD
from epifit.mechanistic.models.catalogue.fseird import FSEIRD
from epifit.mechanistic.models.catalogue.gseir import GSEIR
from epifit.mechanistic.models.catalogue.seir_sd import SEIR_SD
from epifit.mechanistic.models.catalogue.seird import SEIRD
from epifit.mechanistic.models.catalogue.seird_piecewise import SEIRD_PIECEWISE
from epifit.mechanistic.models.catalogue.seird_rm import SEIRD_RM
from epifit.mechanistic.models.catalogue.seirs import SEIRS
from epifit.mechanistic.models.catalogue.sica import SICA
from epifit.mechanistic.models.catalogue.textbook import SEIR, SIR, SIR_VITAL, SIRD, SIS
from epifit.mechanistic.models.declaration import Entry, Model
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.errors import InputError, unknown
from epifit.support.limits import Limits

CATALOGUE: dict[str, Entry] = {
    entry.name: entry
    for entry in (
        AUTO,
        BASELINE,
        SEIRS,
        SEIRD,
        SEIRD_RM,
        FSEIRD,
        GSEIR,
        SEIR_SD,
        ADAPTIVE_SEIRD,
        SEIRD_PIECEWISE,
        SIR,
        SEIR,
        SIRD,
        SIS,
        SIR_VITAL,
        SICA,
    )
}
MODELS = {name: entry for name, entry in CATALOGUE.items() if isinstance(entry, Model)}


def find_model(name: str, field: str = "model") -> Entry:
    if name not in CATALOGUE:
        raise unknown(field, "model", name, CATALOGUE)
    return CATALOGUE[name]


def entry_of(name: str, document: ModelDocument | None, limits: Limits) -> Entry:
    if document is None:
        return find_model(name)
    if name in CATALOGUE:
        raise InputError("model", f"{name} is built in, and cannot be replaced.", "Give your model another name.")
    return build(name, document, limits)


def load_kernel(model: Model) -> object:
    return formula_kernel(model.formula_network.source) if model.formulas else kernel(model.network)


def load_kernels() -> None:
    """Compile each model's kernel, or load it from disk, so that no request has to."""
    for model in MODELS.values():
        load_kernel(model)
