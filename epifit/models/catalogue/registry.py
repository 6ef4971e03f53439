"""Every model that a request can name."""

from epifit.engine.kernels import kernel
from epifit.errors import unknown
from epifit.models.catalogue.adaptive_seird import ADAPTIVE_SEIRD
from epifit.models.catalogue.fseird import FSEIRD
from epifit.models.catalogue.gseir import GSEIR
from epifit.models.catalogue.seir_sd import SEIR_SD
from epifit.models.catalogue.seird import SEIRD
from epifit.models.catalogue.seird_piecewise import SEIRD_PIECEWISE
from epifit.models.catalogue.seird_rm import SEIRD_RM
from epifit.models.catalogue.sica import SICA
from epifit.models.catalogue.statistical import AUTO, BASELINE
from epifit.models.catalogue.textbook import SEIR, SIR, SIR_VITAL, SIRD, SIS
from epifit.models.declaration import Entry, Model

CATALOGUE: dict[str, Entry] = {
    entry.name: entry
    for entry in (
        AUTO,
        BASELINE,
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


def load_kernels() -> None:
    """Compile each model's kernel, or load it from disk, so that no request has to."""
    for model in MODELS.values():
        kernel(model.network)
