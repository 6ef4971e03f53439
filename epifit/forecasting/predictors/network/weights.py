"""Loading the network's weights, which only suit the features that they were learnt with. `make learn` writes them."""

import hashlib
import io
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from epifit.forecasting.paths.dependence import Dependence
from epifit.forecasting.predictors.network.changes import Networks
from epifit.forecasting.predictors.network.origin import Origin
from epifit.forecasting.predictors.network.probe import probed_inputs

FOLDER = Path(__file__).parent
WEIGHTS_FILE, ORIGIN_FILE = "weights.npz", "origin.json"
SEASON, WIDTHS, DEPENDENCE = "season.", "widths", "dependence"  # in the file. The first starts its layers' names

_SAME_VALUE = 1e-6  # of an input, which leaves room for another machine's rounding


class WrongNetworkError(RuntimeError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"The network of auto cannot be used. {cause} Undo the change, or run `make learn`.")


def learnt_origin(folder: Path = FOLDER) -> Origin:
    return Origin.model_validate_json((folder / ORIGIN_FILE).read_bytes())


@cache
def learnt_weights(folder: Path = FOLDER) -> Networks:
    origin, content = learnt_origin(folder), (folder / WEIGHTS_FILE).read_bytes()
    if hashlib.sha256(content).hexdigest() != origin.weights_sha256:
        raise WrongNetworkError(f"{WEIGHTS_FILE} is not the file that {ORIGIN_FILE} describes.")
    _check_features(origin.features, probed_inputs())
    with np.load(io.BytesIO(content)) as stored:
        layers = {name: stored[name].astype(np.float32) for name in stored.files if name not in (WIDTHS, DEPENDENCE)}
        return Networks(
            near={name: values for name, values in layers.items() if not name.startswith(SEASON)},
            season={name.removeprefix(SEASON): values for name, values in layers.items() if name.startswith(SEASON)},
            widths=stored[WIDTHS],
            dependence=Dependence(*stored[DEPENDENCE].tolist()),
        )


def _check_features(learnt: Mapping[str, float], today: Mapping[str, float]) -> None:
    if new := [name for name in today if name not in learnt]:
        raise WrongNetworkError(f"It was learnt without these features: {', '.join(new)}.")
    if gone := [name for name in learnt if name not in today]:
        raise WrongNetworkError(f"It was learnt with features that are gone: {', '.join(gone)}.")
    if moved := [name for name, in_its_place in zip(today, learnt, strict=True) if name != in_its_place]:
        raise WrongNetworkError(f"It was learnt with these features in another order: {', '.join(moved)}.")
    if changed := [name for name in today if not math.isclose(today[name], learnt[name], abs_tol=_SAME_VALUE)]:
        raise WrongNetworkError(
            f"These features were worked out in another way when it was learnt: {', '.join(changed)}."
        )
