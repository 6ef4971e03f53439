"""Every table is read from the same paths, whatever the forecaster and the data."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epifit.data.periods import forecast_step
from epifit.forecasters.auto.network import shipped_network
from epifit.forecasts.outlook import trend, trend_from
from epifit.forecasts.paths import copula
from epifit.forecasts.paths.dependence import RANDOM_WALK
from epifit.forecasts.paths.spans import last_period
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS, SCORES, quantiles
from service.calibrations.stored import pack, unpack
from tests.support.files import month_ends, read
from tests.support.fits import fit, series_of
from tests.support.weeks import BAND, revised, seasonal, weekly

STEPS = ("day", "week", "month")
RNG = np.random.default_rng(0)
DAYS = RNG.poisson(300 * np.resize([0.2, 1.4, 1.3, 1.2, 1.1, 1.0, 0.8], 200))
DATA = {
    "days": series_of(new_cases=DAYS),
    "overdue days": series_of(new_cases=[*RNG.poisson(300, 200), 0, 0]),
    "beds": series_of(hospitalized=np.round(400 * np.exp(RNG.normal(0, 0.02, 200).cumsum()))),
    "a total": series_of(cases=DAYS.cumsum()),
    "weeks": weekly({"a": seasonal(160)}),
    "a week set aside": weekly({"a": [*RNG.poisson(900, 60), 100]}),
    "revised weeks": read(revised({"a": RNG.poisson(900, 40)})),
    "a rate": weekly({"a": seasonal(160) / 70}, kinds="ill:rate"),
    "a percentage": weekly({"a": seasonal(160) / 35}, kinds="ill:percent"),
    "months": read([("date", "ill"), *zip(month_ends(40), RNG.poisson(80, 40), strict=True)], kinds="ill:count"),
}


@pytest.mark.parametrize("model", ["auto", "baseline"])
@pytest.mark.parametrize("data", DATA)
def test_the_tables_are_the_paths_quantiles_and_what_is_stored_gives_the_same_paths(data, model):
    outcome = fit(DATA[data], model=model, horizon_days=100)
    for light in (False, True):
        stored = unpack(pack(outcome.tables, light)).forecast
        for name, paths in outcome.forecast.paths.items():
            for step in STEPS:
                values = stored.paths[name].by(step)
                np.testing.assert_array_equal(values, paths.by(step))
                np.testing.assert_allclose(quantiles(values), stored.by(step)[name], rtol=1e-6)
                assert values.min() >= 0 and values.max() <= (100 if data == "a percentage" else np.inf)
                assert (values % 1).any() == (data in ("a rate", "a percentage"))


@pytest.mark.parametrize("data", DATA)
def test_the_trend_is_that_of_the_paths_even_where_they_are_not_made_for_it(data):
    forecast = fit(DATA[data], horizon_days=100).forecast
    for name, paths in forecast.paths.items():
        on_time, step = paths.on_time(), forecast_step(forecast.step)
        assert trend(forecast, name) == trend_from(last_period(on_time, forecast.step), on_time.by(step))


@pytest.mark.parametrize("data", ["days", "overdue days", "weeks", "a week set aside", "a rate"])
def test_a_paths_days_add_up_to_its_weeks(data):
    for paths in fit(DATA[data]).forecast.paths.values():
        if paths.kind != "total":
            np.testing.assert_allclose(paths.by("day").reshape(4, 7, -1).sum(axis=1), paths.by("week"), atol=1e-6)


def test_a_running_total_is_the_last_one_plus_its_paths_cases():
    paths = fit(DATA["a total"]).forecast.paths
    np.testing.assert_array_equal(paths["cases"].by("day"), DAYS.sum() + paths["new_cases"].by("day").cumsum(axis=0))


def test_a_month_that_has_begun_holds_what_was_reported():
    paths = fit(DATA["days"], horizon_days=30).forecast.paths["new_cases"]
    origin = date.fromordinal(paths.origin)
    assert origin == date(2023, 7, 20)
    np.testing.assert_array_equal(paths.by("month")[0], DAYS[-20:].sum() + paths.by("day")[:11].sum(axis=0))


@pytest.mark.parametrize("data", DATA)
def test_a_longer_forecast_starts_with_the_same_paths(data):
    short, long = (fit(DATA[data], horizon_days=days).forecast for days in (92, 300))
    for name, paths in short.paths.items():
        np.testing.assert_allclose(paths.by("day"), long.paths[name].by("day")[: paths.horizon], rtol=1e-5)


def test_the_noise_of_a_steady_count_cancels_in_a_total_and_an_epidemics_error_does_not():
    def narrowing(values):
        forecast = fit(weekly({"a": values}), horizon_days=91).forecast
        of_total = np.ptp(quantiles(forecast.paths["ill"].by("week").sum(axis=0))[BAND])
        return of_total / np.ptp(forecast.weekly["ill"].sum(axis=0)[BAND])

    assert narrowing(np.random.default_rng(1).poisson(15, 260)) < 0.7
    assert narrowing(np.round(100 * 1.3 ** np.arange(12))) > 0.8


def test_a_month_of_rare_daily_cases_is_near_poissons_law():
    days = np.random.default_rng(2).poisson(0.5, 728)  # up to 29 December 2024
    total = fit(series_of(new_cases=days), horizon_days=30).forecast.paths["new_cases"].by("day").sum(axis=0)
    assert quantiles(total)[BAND] == pytest.approx(stats.poisson.ppf([0.05, 0.95], 30 * days.mean()), abs=4)


@pytest.mark.parametrize("fields", [{"model": "seird"}, {"model": "sir", "likelihood": "poisson", "draws": 100}])
def test_a_compartmental_model_has_a_thousand_whole_paths(demo, fields):
    forecast = fit(demo, window_days=40, **fields).forecast
    for name, paths in forecast.paths.items():
        values = paths.by("week")
        assert values.shape == (4, copula.PATHS) and not (values % 1).any() and np.ptp(values[-1]) > 0
        np.testing.assert_allclose(quantiles(values), forecast.weekly[name], rtol=1e-6)


@given(st.lists(st.tuples(st.floats(-6, 12), st.floats(0, 2)), min_size=3, max_size=30), st.booleans())
def test_any_quantiles_can_be_joined_and_are_kept(periods, counted):
    medians, spreads = np.transpose(periods)
    table = np.exp(medians[:, None] + spreads[:, None] * SCORES)
    table = np.round(table) if counted else table
    order = copula.normal_scores(table, table[0, MEDIAN], float(counted), 1.0, shipped_network().dependence)
    np.testing.assert_allclose(quantiles(copula.ranked(table, order)), table, rtol=1e-9, atol=1e-9)


def test_a_random_walks_quantiles_are_joined_as_a_random_walk():
    horizons = np.arange(1, 21)
    table = 1e6 * np.exp(0.01 * np.sqrt(horizons)[:, None] * SCORES)
    logs = np.log(copula.ranked(table, copula.normal_scores(table, 1e6, 0, 1.0, RANDOM_WALK)))
    steps = np.diff(logs, axis=0)
    assert steps.std() == pytest.approx(0.01, rel=0.05) and abs(np.mean(steps[1:] * steps[:-1])) < 0.05 * steps.var()
    assert logs[-1].max() > np.log(table[-1, QUANTILE_LEVELS.index(0.99)])
