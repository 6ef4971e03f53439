from datetime import date, timedelta

import holidays
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.signals import simulations
from benchmarks.signals.detection import detection
from epifit.support.errors import InputError
from epifit.support.statistics import median
from epifit.surveillance.schemas import SignalQuestion
from epifit.surveillance.signals.baseline import _median
from epifit.surveillance.signals.detection import SignalTable
from epifit.surveillance.signals.p_values import Distributions
from tests.support.files import read
from tests.support.weeks import revised, seasonal, steady, week, weekly


def rows(dataset, **question):
    return list(SignalTable(dataset, SignalQuestion(**question)).rows())


def last(values, **options):
    return rows(weekly({"North": values}, **options), start=week(len(values) - 1))[0]


def daily(first, values):
    return read([("date", "new_cases"), *((first + timedelta(days=day), value) for day, value in enumerate(values))])


@pytest.mark.parametrize(
    "kind", ["steady", "wandering", "daily", "monthly", "rates", "young", "influenza", "winters_only"]
)
@pytest.mark.slow
def test_alpha_is_the_share_of_false_alarms_and_outbreaks_are_found(kind):
    found = detection(getattr(simulations, kind), series=500, seed=1)
    assert 0.003 < found.false(0.01) < 0.016
    assert found.found > (0.05 if kind in ("influenza", "winters_only") else 0.25)  # beside a season, they are small


def test_the_season_and_the_trend_are_expected():
    growth = np.exp(0.1 * np.arange(262) / 52)
    values = np.random.default_rng(0).poisson(growth * seasonal(262, size=10**7) / 10**4)
    at_the_peak = last(values)
    assert at_the_peak["expected"] == pytest.approx(1000 * growth[-1], rel=0.05) and not at_the_peak["alarm"]
    assert last([*values[:235], values[-1] // 10])["alarm"]


def test_past_outbreaks_hardly_raise_the_threshold():
    clean = steady(260)
    with_outbreaks = [
        value * (5 if number % 52 in (50, 51) and 100 < number < 160 else 1) for number, value in enumerate(clean)
    ]
    assert last(with_outbreaks)["threshold"] == pytest.approx(last(clean)["threshold"], rel=0.03)


def test_a_long_outbreak_goes_on_raising_alarms():
    during = rows(weekly({"North": [*steady(200), *steady(12, 200)]}), start=week(200))
    assert [row["alarm"] for row in during] == [True] * 12


def test_overdispersion_and_a_short_history_widen_the_limits():
    plain = last(steady(200))["threshold"]
    assert stats.poisson.ppf(0.95, 100) < plain < stats.poisson.ppf(0.9999, 100)
    assert last(np.random.default_rng(0).negative_binomial(5, 5 / 105, 200))["threshold"] > 1.6 * plain
    scattered = [80, 120] * 100
    assert last([*scattered[:8], 100])["threshold"] > 1.1 * last([*scattered, 100])["threshold"]


def test_too_short_a_history_gives_null_with_a_reason():
    found = rows(weekly({"North": steady(10)}))
    assert [row["alarm"] is None for row in found] == [True] * 8 + [False] * 2
    assert "8 earlier reports" in found[0]["reason"] and found[0]["expected"] is None


@pytest.mark.parametrize(("history", "usual", "unusual"), [([0] * 150, 0, 3), ([7] * 150, 8, 25)])
def test_a_history_that_never_varied_is_judged_as_counts(history, usual, unusual):
    assert [last([*history, value])["alarm"] for value in (usual, unusual)] == [False, True]


def test_the_unit_of_a_rate_does_not_matter():
    values = np.array([*steady(150, 30), 60]) / 7.3
    small, large = (last(values * unit, kinds="ill:rate") for unit in (1e-3, 1e3))
    assert small["p_value"] == pytest.approx(large["p_value"], rel=1e-3) and small["alarm"]


def test_a_countrys_holidays_are_expected_where_they_move():
    first, days_off = date(2021, 1, 4), holidays.country_holidays("DE", years=range(2021, 2025))
    days = [first + timedelta(days=day) for day in range((date(2024, 5, 10) - first).days + 1)]
    is_off = np.array([day in days_off and day.weekday() < 5 for day in days])
    means = 300 * np.where(is_off, 0.3, 1) * np.where(np.roll(is_off, 1), 1.6, 1)
    dataset = daily(first, np.random.default_rng(0).poisson(means))
    (after_ascension,), (unaware,) = (rows(dataset, start=days[-1], holidays=country) for country in ("DE", None))
    assert unaware["alarm"] and not after_ascension["alarm"]


def test_a_day_that_makes_up_for_a_skipped_one_raises_no_alarm():
    found = rows(daily(date(2024, 1, 1), [*steady(200, 300), 0, 600]), start=date(2024, 7, 20))
    assert [(row["observed"], row["alarm"]) for row in found] == [(600, False)]


def test_the_last_reports_are_judged_against_what_is_usually_in():
    dataset = read(revised({"Usual": steady(80, 500), "Outbreak": [*steady(79, 500), 750]}))
    outbreak, usual = rows(dataset, start=week(79))
    assert usual["completeness"] == pytest.approx(0.6, abs=0.01) and usual["expected"] == pytest.approx(300, rel=0.05)
    assert (outbreak["observed"], outbreak["alarm"], usual["alarm"]) == (450, True, False)
    (then,) = rows(dataset, region="Usual", start=week(70), as_of=week(70) + timedelta(days=3))
    assert then["expected"] == pytest.approx(300, rel=0.05)


@given(st.lists(st.sampled_from([0, 1, 5, 40, 10**6]), min_size=12, max_size=130), st.data())
def test_a_row_uses_no_later_data_and_its_threshold_agrees_with_its_alarm(values, data):
    whole = rows(weekly({"North": values}))
    cut = data.draw(st.integers(9, len(values)))
    assert rows(weekly({"North": values[:cut]}), start=week(cut - 1)) == [pytest.approx(whole[cut - 1])]
    for row in whole[8:]:
        assert 0 <= row["p_value"] <= 1 and row["expected"] > 0
        assert row["alarm"] == (row["observed"] > row["threshold"])


def test_p_values_of_the_laws_own_draws_are_uniform():
    rng, count = np.random.default_rng(0), 200_000
    distributions = Distributions(
        np.full(count, 400.0), np.full(count, 2000.0), np.full(count, 1e9), rng.normal(size=count)
    )
    p_values = distributions.p_values(rng.negative_binomial(100, 0.2, count).astype(float))
    for alpha in (0.2, 0.05, 0.01):
        assert np.mean(p_values < alpha) == pytest.approx(alpha, rel=0.06)


def test_a_running_total_is_refused_with_the_series_to_ask_for():
    dataset = read([("date", "cases"), *((week(number), 10 * number) for number in range(20))])
    with pytest.raises(InputError, match="Ask for new_cases"):
        rows(dataset, series="cases")


def test_a_past_epidemic_does_not_blind_it_to_a_rare_disease():
    values = steady(260, 0.3)
    values[150:165] = steady(15, 500)
    assert last([*values, 5])["alarm"]


@pytest.mark.parametrize("peak", [255, 259])
@pytest.mark.parametrize("steepness", [4, 8])
def test_a_season_that_rises_from_nothing_is_learnt(steepness, peak):
    means = 0.05 + 300 * np.exp(steepness * (np.cos(2 * np.pi * (np.arange(260) - peak) / 52.18) - 1))
    found = last(np.random.default_rng(0).poisson(means))
    assert found["expected"] == pytest.approx(means[-1], rel=0.2) and found["threshold"] < 2 * means[-1]


def test_our_medians_are_numpys():
    sizes, kept = np.random.default_rng(0).lognormal(0, 2, 101), np.arange(101) < 61
    assert _median(sizes, np.ones(101)) == pytest.approx(np.median(sizes))
    assert _median(sizes, 1.0 * kept) == pytest.approx(np.median(sizes[kept]))
    assert [median(sizes), median(sizes[1:])] == [np.median(sizes), np.median(sizes[1:])]
