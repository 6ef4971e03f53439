"""This much is stored of a compartmental fit, so that scenarios can start from it."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from epifit.forecasters.mechanistic.ensemble import Ensemble, Filtered, ensemble_of
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasters.mechanistic.predictive import Predictive
from epifit.forecasters.outcome import cut_to_plan
from epifit.forecasts.forecast import Forecast
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.inference.fit import Fit, Variant
from epifit.mechanistic.models.options import Options
from epifit.support.arrays import Array


class FittedState(BaseModel):
    """With the request and its data, this is enough to run a fitted model again."""

    options: dict[str, Any]
    starts: dict[str, list[int]]
    values: dict[str, list[float]]
    restarts: dict[int, dict[str, float]]
    sigma: float = 0.0  # of a normal error
    plausible: bool = True  # its Rt was served
    filtered: Filtered | None = None  # of a stochastic fit

    @classmethod
    def of(cls, fit: Fit, options: Options, sigma: float, plausible: bool, filtered: Filtered | None) -> Self:
        slots = fit.layout.slots
        return cls(
            options=options.model_dump(mode="json"),
            starts={name: each.starts.tolist() for name, each in slots.items()},
            values={name: each.value.tolist() for name, each in slots.items()},
            restarts={day: dict(given) for day, given in fit.system.restarts.items()},
            sigma=sigma,
            plausible=plausible,
            filtered=filtered,
        )

    def variant(self, plan: FitPlan) -> Variant:
        """Give the candidate that was chosen."""
        return next(each for each in plan.variants if each.options == each.options.model_validate(self.options))

    def system(self, plan: FitPlan) -> System:
        starts = {name: np.array(days) for name, days in self.starts.items()}
        return System(self.variant(plan).model, plan.population, starts, self.restarts)

    def forecast(self, plan: FitPlan, ensemble: Ensemble, horizon: int) -> Forecast:
        """Give the forecast that follows from a run of its draws."""
        return Predictive(plan, ensemble, self.sigma, horizon).forecast()

    def redrawn(self, plan: FitPlan, draws: Mapping[str, Array]) -> Forecast:
        """Give the forecast that the calibration gave, with no new fit."""
        layout = self.variant(plan).layout
        ensemble = ensemble_of(plan, self.system(plan), layout, draws, self.filtered, needs_rt=False)
        return cut_to_plan(self.forecast(plan, ensemble, plan.reach), plan)
