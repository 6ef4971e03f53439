"""Features are what their names say, and a region's do not depend on which others are worked out with it."""

from dataclasses import replace

import numpy as np
import pytest

from epifit.forecasters.auto.features import own_features
from epifit.forecasters.auto.inputs import Inputs, Shared
from epifit.forecasters.auto.network import shipped_network
from epifit.forecasters.auto.panel import Panel
from tests.support import ROOT
from tests.support.weeks import seasonal

HORIZONS, YEAR = np.array([1, 4, 8, 30]), 365.25 / 7


def features_of(logs):
    return own_features(Panel.of_levels(1e6 * np.exp([logs]), events=True), HORIZONS)


def test_a_wave_that_peaked_three_weeks_ago():
    guesses, signs = features_of([0, 0.1, 0.3, 0.6, 0.5, 0.3, 0.2])
    assert [signs[name].item() for name in ("below_high", "above_low")] == pytest.approx([-0.4, 0.2], abs=0.01)
    assert guesses["last_growth"][0, 0] == pytest.approx(-0.1, abs=0.01) and np.isnan(guesses["seasonal_habit"]).all()


def test_the_curve_follows_the_calendar_and_the_analogues_follow_an_early_season():
    weeks = np.arange(330)
    usual, early = (0.5 * np.sin(2 * np.pi * (weeks + shift) / YEAR) for shift in (0, 6))
    by_calendar = usual[299 + HORIZONS] - usual[299]
    assert features_of(usual[:300]).guesses["seasonal_habit"][0] == pytest.approx(by_calendar, abs=0.03)
    guesses, signs = features_of(np.append(usual[:275], early[275:300]))
    came = early[299 + HORIZONS] - early[299]
    by_stage, by_date = np.abs(guesses["stage_change"][0] - came), np.abs(by_calendar - came)
    assert by_stage[:3].sum() < by_date[:3].sum()
    assert 3 <= signs["earliness"].item() * YEAR / 10 <= 6  # weeks, which the cost of a shift holds back
    from_the_curve = np.abs(guesses["seasonal_habit"] - guesses["habit"])[0]
    assert from_the_curve[:3].max() < 0.1 < from_the_curve[3]  # which is of the next season


def inputs_of(panel, rows):
    shared, some = Shared.of(panel, own_features(panel, HORIZONS)), panel.rows(np.array(rows))
    return some, Inputs.of(some, HORIZONS, own_features(some, HORIZONS), shared, None)


def test_all_regions_at_once_give_what_each_gives_by_itself():
    levels = np.array([seasonal(200, seed, 3 * 10**seed, seed) for seed in range(4)], float)
    levels[1, :150] = np.nan
    panel, network = Panel.of_levels(levels, events=True), shipped_network()
    together = network.forecast(*inputs_of(panel, range(4))).quantiles
    for row in range(4):
        np.testing.assert_allclose(network.forecast(*inputs_of(panel, [row])).quantiles[0], together[row], rtol=1e-4)


def test_a_network_that_was_learnt_with_other_features_is_refused():
    other = replace(shipped_network(), features=shipped_network().features[::-1])
    with pytest.raises(RuntimeError, match="make learn"):
        other.forecast(*inputs_of(Panel.of_levels(np.ones((1, 9)), events=True), [0]))


def test_the_reference_describes_every_feature():
    reference = (ROOT / "docs/network-reference.md").read_text()
    assert [name for name in shipped_network().features if f"`{name}`" not in reference] == []
