"""The probe is an invented epidemic, on which every feature has a value.

A change in how one is worked out shows in it.
"""

from dataclasses import replace

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.forecasters.auto.panel import DETAIL_DAYS, Panel
from training.examples import Case

_WEEKS = 386
_REGION_SIZES = (0.3, 40, 900)  # usual cases a day
_REGION_DELAYS = (0, 9, -13)  # days
_WAVES = {YEAR: 2.2, 1100: 0.6, 83: 0.4, 17: 0.1, 3.3: 0.05}  # the height on the log scale, by the length in days
_LEAD = 8  # days, of the indicator
_HORIZON = 2  # weeks
_SIGMA = 0.05  # of the nowcast
_DECIMALS = 4


def probed_features() -> dict[str, float]:
    """Give each feature's sum over the regions, in the network's order."""
    inputs = Case(_panel(lead=0), np.empty(0), indicators={"leading": _panel(_LEAD)}).inputs(np.array([_HORIZON]))
    return dict(zip(inputs.names, inputs.features.sum(axis=(0, 1), dtype=float).round(_DECIMALS).tolist(), strict=True))


def _panel(lead: int) -> Panel:
    days = np.arange(_WEEKS * WEEK) + lead - np.array(_REGION_DELAYS)[:, None]
    logs = sum(height * np.sin(2 * np.pi * days / length) for length, height in _WAVES.items())
    daily = np.array(_REGION_SIZES)[:, None] * np.exp(logs)
    panel = Panel.of_levels(daily.reshape(len(daily), _WEEKS, WEEK).sum(axis=2).round(), events=True)
    return replace(panel, days=daily[:, -DETAIL_DAYS:], sigma=panel.sigma + _SIGMA)
