"""Calibrate epidemic models and forecast with them.

The names in `__all__` are the public Python interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epifit.version import __version__

if TYPE_CHECKING:
    from epifit.api.calibrations import Calibration, calibrate, calibrate_all
    from epifit.api.datasets import Dataset, read
    from epifit.api.evaluation import backtest, score
    from epifit.api.forecasts import Forecasts, forecast, nowcast, rt
    from epifit.api.keywords import Forecaster
    from epifit.api.models import catalogue, simulate
    from epifit.api.surveillance import report, signals, thresholds
    from epifit.client.client import Client
    from epifit.client.transport import ServiceProblem
    from epifit.support.errors import InputError

__all__ = [
    "Calibration", "Client", "Dataset", "Forecaster", "Forecasts", "InputError", "ServiceProblem", "__version__",
    "backtest", "calibrate", "calibrate_all", "catalogue", "forecast", "nowcast", "read", "report", "rt", "score",
    "signals", "simulate", "thresholds",
]  # fmt: skip

_MODULES = {
    "api.calibrations": ("Calibration", "calibrate", "calibrate_all"),
    "api.datasets": ("Dataset", "read"),
    "api.evaluation": ("backtest", "score"),
    "api.forecasts": ("Forecasts", "forecast", "nowcast", "rt"),
    "api.keywords": ("Forecaster",),
    "api.models": ("catalogue", "simulate"),
    "api.surveillance": ("report", "signals", "thresholds"),
    "client.client": ("Client",),
    "client.transport": ("ServiceProblem",),
    "support.errors": ("InputError",),
}

if not TYPE_CHECKING:  # so that a type checker reports a name that is not public

    def __getattr__(name: str) -> Any:
        """Import a public name when it is first used, since NumPy, pandas and Numba take a second to load."""
        for module in (module for module, names in _MODULES.items() if name in names):
            return getattr(import_module(f"epifit.{module}"), name)
        raise AttributeError(f"module 'epifit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
