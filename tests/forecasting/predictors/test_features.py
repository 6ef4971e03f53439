"""Each feature is what its name says."""

from dataclasses import replace

import numpy as np
import pytest

from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.features.table import BY_STEP, FEATURES, Features
from epifit.forecasting.predictors.network.inputs import INPUT_NAMES
from epifit.forecasting.predictors.pooling.panel import Panel

LARGE = 1e6


def features_of(*regions, others=()):
    def panel(rows):
        return Panel.of_levels(LARGE * np.exp(np.array(rows, float)), events=True)

    return Features.of(Situation.of(panel(regions), [panel(rows) for rows in others]))


def first(features, *names):
    return [features.value(name)[0] for name in names]


def test_each_has_a_name_and_a_meaning_of_its_own():
    assert len(set(INPUT_NAMES)) == len(INPUT_NAMES)
    assert len({feature.meaning for feature in FEATURES}) == len(FEATURES)


def test_a_wave_that_peaked_three_weeks_ago():
    features = features_of([0, 0.1, 0.3, 0.6, 0.5, 0.3, 0.2])
    assert first(features, "periods_since_peak", "periods_since_trough") == pytest.approx([3, 6])
    distances = first(features, "growth_0_back", "growth_3_back", "below_highest_of_all", "above_lowest_of_6")
    assert distances == pytest.approx([-0.1, 0.3, -0.4, 0.1], abs=0.01)
    assert first(features, "growth_3_back_is_known", "growth_7_back_is_known", "number_of_years") == [1, 0, 0]


def test_a_regular_season_shows_the_weeks_ahead():
    logs = 0.5 * np.sin(2 * np.pi * np.arange(274) / (365.25 / 7))
    past = logs[:266]
    features = features_of(past, past + 1)
    ahead = first(features, "own_usual_change_next_4", "shared_usual_change_next_8", "shared_usual_growth_1_ahead")
    assert ahead == pytest.approx(logs[[269, 273, 266]] - past[-1], abs=0.02)
    assert first(features, "own_season_agreement")[0] > 0.9


def test_a_series_that_runs_a_week_ahead_is_found_to_lead():
    logs = np.cumsum(np.random.default_rng(0).normal(0, 0.1, 152))
    ours, ahead, behind = logs[1:-1], logs[2:], logs[:-2]
    led, followed = (features_of(ours, others=[[other]]) for other in (ahead, behind))
    assert first(led, "leading_strength")[0] > 1 and first(followed, "leading_strength") == [0]
    assert first(led, "predicted_change_1") == pytest.approx([logs[-1] - logs[-2]], abs=0.02)


def test_the_last_days_show_a_turn_that_their_week_hides():
    days = np.full(21, 1000.0)
    days[-1] = 2000
    panel = replace(Panel.of_levels(days.reshape(1, 3, 7).sum(axis=2), events=True), days=days[None])
    turns = first(Features.of(Situation.of(panel)), "turn_in_days_0_to_0", "turn_in_days_1_to_1")
    assert turns == pytest.approx(np.log([2, 1]) - np.log(8 / 7), abs=0.02)


def test_a_step_can_be_hidden_and_the_others_stay():
    features = features_of([0, 0.1, 0.3], [0, 0.2, 0.3])
    changed = (features.shown != features.without("regions").shown).any(axis=0)
    names = {feature.name for feature, differs in zip(FEATURES, changed, strict=True) if differs}
    assert "shared_growth_0_back" in names and names <= {feature.name for feature in BY_STEP["regions"]}
