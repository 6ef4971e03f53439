"""What a region's own past teaches of the changes that follow a state."""

import numpy as np
import pytest

from epifit.forecasters.auto.autoregression import regressed, with_curve
from epifit.forecasters.auto.panel import Panel

HORIZONS = np.arange(1, 9)


def cut(levels):
    """Give the panel without the last periods, and the changes in z that those hold."""
    panel = Panel.of_levels(levels[None, : -len(HORIZONS)], events=False)
    return panel, np.log(levels[-len(HORIZONS) :] + panel.offset[0]) - panel.logs[0, -1]


@pytest.mark.parametrize("weeks", [250, 256, 261])
def test_the_autoregression_carries_on_a_wave_that_is_not_yearly(weeks):
    panel, changes = cut(1000 * np.exp(np.sin(2 * np.pi * np.arange(weeks) / 23)))
    line = regressed(panel, panel.logs, HORIZONS)
    assert np.square(line.change[0] - changes).sum() < 0.1 * np.square(changes).sum()
    assert (line.error < line.error_without / 2).all()


def test_it_claims_next_to_no_gain_on_a_random_walk():
    panel, _ = cut(1000 * np.exp(np.random.default_rng(0).normal(0, 0.1, 400).cumsum()))
    line = regressed(panel, panel.logs, HORIZONS)
    assert (line.error > 0.9 * line.error_without).all()


def test_a_region_that_began_to_report_late_is_read_as_it_would_be_alone():
    levels = np.random.default_rng(0).lognormal(5, 0.3, (1, 40))
    alone, padded = (Panel.of_levels(np.hstack([np.full((1, gap), np.nan), levels]), False) for gap in (0, 100))
    assert regressed(padded, padded.logs, HORIZONS).change == pytest.approx(
        regressed(alone, alone.logs, HORIZONS).change
    )


@pytest.mark.parametrize(
    ("years", "unlikeness", "is_used"), [(2, 0, False), (5, 0, True), (5, 1.5, False), (9, 1.5, True)]
)
def test_the_seasonal_curve_needs_more_years_where_the_seasons_differ(years, unlikeness, is_used):
    time = np.arange(500) * 7 / 365.25
    logs = 2 * np.cos(2 * np.pi * time) + unlikeness * np.sin(2 * np.pi * time / 2.7)
    panel = Panel.of_levels(np.where(time > time[-1] - years, 1000 * np.exp(logs), np.nan)[None], events=False)
    plain = regressed(panel, panel.logs, HORIZONS)
    assert (with_curve(panel, HORIZONS, plain).change != plain.change).any() == is_used
