"""An invented epidemic, on which every input has a value. A change in how one is worked out shows as another value."""

from dataclasses import replace

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.forecasting.predictors.features.horizons import HorizonFeatures
from epifit.forecasting.predictors.features.prospect import Prospect
from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.features.table import Features
from epifit.forecasting.predictors.network.inputs import SEASON_INPUT_NAMES, Inputs, season_inputs
from epifit.forecasting.predictors.pooling.panel import DETAIL_DAYS, Panel, closing_growth

_WEEKS = 170
_REGION_SIZES = (40, 300, 900)  # usual cases a day
_REGION_DELAYS = (0, 9, -13)  # days
_WAVES = {YEAR: 1.2, 1100: 0.6, 83: 0.4, 17: 0.1, 3.3: 0.05}  # the height on the log scale, by the length in days
_LEAD = 8  # days, of the other series
_HORIZON = 11  # weeks
_SIGMA = 0.05  # of the nowcast


def probed_inputs() -> dict[str, float]:
    """Those of the first region, by name."""
    situation = Situation.of(_panel(lead=0), [_panel(_LEAD)])
    ahead = HorizonFeatures.of(Prospect(situation, np.array([_HORIZON])))
    x = season_inputs(Inputs.of(Features.of(situation)).x, ahead.table[:, 0])
    return dict(zip(SEASON_INPUT_NAMES, x[0].tolist(), strict=True))


def _panel(lead: int) -> Panel:
    days = np.arange(_WEEKS * WEEK) + lead - np.array(_REGION_DELAYS)[:, None]
    logs = sum(height * np.sin(2 * np.pi * days / length) for length, height in _WAVES.items())
    daily = np.array(_REGION_SIZES)[:, None] * np.exp(logs)
    weeks = daily.reshape(len(daily), _WEEKS, WEEK)
    return replace(
        Panel.of_levels(weeks.sum(axis=2), events=True),
        closing_growth=closing_growth(weeks, unit=1),
        days=daily[:, -DETAIL_DAYS:],
        sigma=np.full(len(daily), _SIGMA),
    )
