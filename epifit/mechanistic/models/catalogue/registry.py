"""These are the compartmental models that a request can name."""

from epifit.mechanistic.engine.kernels import formula_kernel, kernel
from epifit.mechanistic.models.catalogue.adaptive_seird import ADAPTIVE_SEIRD
from epifit.mechanistic.models.catalogue.fseird import FSEIRD
from epifit.mechanistic.models.catalogue.gseir import GSEIR
from epifit.mechanistic.models.catalogue.seir_sd import SEIR_SD
from epifit.mechanistic.models.catalogue.seird import SEIRD, SEIRD_RM
from epifit.mechanistic.models.catalogue.seird_piecewise import SEIRD_PIECEWISE
from epifit.mechanistic.models.catalogue.seirs import SEIRS
from epifit.mechanistic.models.catalogue.sica import SICA
from epifit.mechanistic.models.catalogue.textbook import SEIR, SIR, SIR_VITAL, SIRD, SIS
from epifit.mechanistic.models.declaration import Model

_BUILT_IN = (
    SEIRS, SEIRD, SEIRD_RM, FSEIRD, GSEIR, SEIR_SD, ADAPTIVE_SEIRD, SEIRD_PIECEWISE, SIR, SEIR, SIRD, SIS, SIR_VITAL,
    SICA,
)  # fmt: skip
MODELS = {model.name: model for model in _BUILT_IN}


def load_kernel(model: Model) -> object:
    return formula_kernel(model.formula_network.source) if model.formulas else kernel(model.network)


def load_kernels() -> None:
    """Compile each model's kernel, or load it from disk, so that no request has to."""
    for model in MODELS.values():
        load_kernel(model)
