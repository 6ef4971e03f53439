"""Compiling everything before the first job, or loading it from disk after the first start."""

import gc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from epifit.data.dataset import Dataset, History
from epifit.data.kinds import EVENTS, Measure
from epifit.data.named import NamedData
from epifit.data.periods import WEEK, YEAR
from epifit.data.vintages import UNDATED, Vintages
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import Result
from epifit.forecasters.runner import plan_on, run
from epifit.mechanistic.models.catalogue.registry import MODELS, load_kernel
from epifit.reporting.bulletin.figures import figures_of
from epifit.reporting.bulletin.request import BulletinRequest
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.scenarios.demo import demo_dataset
from epifit.support.limits import DEFAULT_LIMITS

# Between them, these call every compiled function but those of chance, which the first stochastic job compiles.
_REHEARSALS: tuple[dict[str, Any], ...] = (
    {"model": "auto", "window_days": 30},
    {"model": "seir_sd", "window_days": 20, "optimizer": {"generations": 2}},
    {"model": "gseir", "window_days": 20, "optimizer": {"iterations": 2}},
    {"model": "sir", "window_days": 20, "likelihood": "poisson", "draws": 1},
)
_SEASONS, _TROUGH_CASES = 4, 50


def _rehearse(fields: dict[str, Any]) -> Result:
    return run(plan_on(NamedData.of(demo_dataset()), CalibrationRequest(**fields), DEFAULT_LIMITS)).result


def _rehearse_bulletins() -> None:
    """Work out the bulletin of daily reports, and that of weekly ones with seasons."""
    weeks = np.arange(_SEASONS * round(YEAR / WEEK))
    counts = np.round(_TROUGH_CASES * np.exp(1 + np.cos(2 * np.pi * weeks * WEEK / YEAR)))
    days = demo_dataset().end.toordinal() + WEEK * weeks
    history = History({EVENTS: Vintages.of(days, np.full(len(days), UNDATED), counts)})
    for data in (demo_dataset(), Dataset({"Weekly": history}, {EVENTS: Measure("count")})):
        list(figures_of(BulletinRequest(NamedData.of(data), BulletinQuestion(), DEFAULT_LIMITS), data.regions))


def warm_up(backwards: bool = False) -> None:
    """Two processes that start from opposite ends each find half of the work done."""
    steps: list[Callable[[], object]] = [partial(_rehearse, fields) for fields in _REHEARSALS]
    steps += [_rehearse_bulletins]
    steps += [partial(load_kernel, model) for model in MODELS.values()]
    for step in reversed(steps) if backwards else steps:
        step()
    gc.collect()
    gc.freeze()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(warm_up, (False, True)))
