"""Compiling everything before the first job, or loading it from disk after the first start."""

import gc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from epifit.data.named import NamedData
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from epifit.mechanistic.models.catalogue.registry import MODELS, load_kernel
from epifit.scenarios.demo import demo_dataset
from epifit.support.limits import DEFAULT_LIMITS
from epifit.surveillance.schemas import SignalQuestion
from epifit.surveillance.signals.detection import SignalTable

# Between them, these call every compiled function but those of chance, which the first stochastic job compiles.
_REHEARSALS: tuple[dict[str, Any], ...] = (
    {"model": "auto", "window_days": 30},
    {"model": "seir_sd", "window_days": 20, "optimizer": {"generations": 2}},
    {"model": "gseir", "window_days": 20, "optimizer": {"iterations": 2}},
    {"model": "sir", "window_days": 20, "likelihood": "poisson", "draws": 1},
)


def _rehearse(fields: dict[str, Any]) -> None:
    run(plan_on(NamedData.of(demo_dataset()), CalibrationRequest(**fields), DEFAULT_LIMITS))


def _rehearse_signals() -> None:
    demo = demo_dataset()
    list(SignalTable(demo, SignalQuestion(start=demo.end)))


def warm_up(backwards: bool = False) -> None:
    """Two processes that start from opposite ends each find half of the work done."""
    steps: list[Callable[[], object]] = [partial(_rehearse, fields) for fields in _REHEARSALS]
    steps += [_rehearse_signals]
    steps += [partial(load_kernel, model) for model in MODELS.values()]
    for step in reversed(steps) if backwards else steps:
        step()
    gc.collect()
    gc.freeze()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(warm_up, (False, True)))
