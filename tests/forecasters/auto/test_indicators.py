"""Indicators that are fresher than the reports, and what a forecast from the past may see of them."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.signal import lfilter

from epifit.forecasts.quantiles import MEDIAN
from tests.support.files import read
from tests.support.fits import codes, fit
from tests.support.weeks import week

WEEKS = 160  # of admissions. The visits have one more


def rows(last_visits=1.0):
    """Each week's admissions, visits and an unrelated covariate. The last visits are the week before's times that."""
    rng = np.random.default_rng(0)
    course = np.exp(lfilter([0.25], [1, -0.9], rng.normal(size=WEEKS + 1)))
    admissions, visits = rng.poisson(400 * course).tolist(), 2 * course * rng.lognormal(0, 0.03, WEEKS + 1)
    admissions[-1], visits[-1] = "", last_visits * visits[-2]
    return list(
        zip(map(week, range(WEEKS + 1)), admissions, visits.round(3), rng.normal(size=WEEKS + 1).round(3), strict=True)
    )


def dataset(rows, header=("week_ending",), kinds=("visits", "wind")):
    return read(
        [(*header, "admissions", "visits", "wind"), *rows], kinds=dict.fromkeys(kinds, "covariate"), decimal="point"
    )


def next_week(outcome):
    return outcome.forecast.weekly["admissions"][0, MEDIAN]


@pytest.mark.parametrize("change", [0.5, 2])
def test_visits_after_the_last_admissions_move_the_forecast_and_the_result_says_by_how_much(change):
    steady, changed = fit(dataset(rows())), fit(dataset(rows(change)))
    assert next_week(changed) / next_week(steady) == pytest.approx(change, rel=0.2)
    visits, wind = changed.result.covariate_effects
    assert (visits.series, visits.covariate, visits.read_to) == ("admissions", "visits", week(WEEKS))
    assert visits.factors[week(WEEKS)] == pytest.approx(change, rel=0.25) and not wind.factors
    assert changed.result.covariates == {"admissions": ["visits"]}


def test_a_fresher_covariate_that_is_not_used_is_named():
    (warning,) = (each for each in fit(dataset(rows())).result.warnings if each.code == "covariate_unused")
    assert warning.message.startswith("wind runs to")
    assert "covariate_unused" not in codes(fit(dataset(rows()[:-1])))


def test_a_fresher_series_is_used_as_a_covariate_is():
    outcomes = (fit(dataset(rows(change), kinds=("wind",))) for change in (1, 2))
    steady, doubled = (outcome.forecast.nowcast["admissions"][-1, MEDIAN] for outcome in outcomes)
    assert doubled / steady == pytest.approx(2, rel=0.2)


def test_a_forecast_from_the_past_reads_no_covariate_after_its_end():
    past, end = rows()[:120], week(119)
    np.testing.assert_equal(*(fit(dataset(each), end=end).forecast.weekly["admissions"] for each in (rows(), past)))
    assert fit(dataset(rows()), end=end).result.covariate_effects[0].read_to == end


def test_with_revisions_it_reads_what_was_published_by_then_and_no_more():
    def published(rows):  # visits come out two days after their week, and admissions a week later
        visits = [(day + timedelta(days=2), day, "", *covariates) for day, _, *covariates in rows]
        admissions = [(day + timedelta(days=9), day, *values) for day, *values in rows[:-1]]
        return dataset(visits + admissions, header=("as_of", "week_ending"))

    as_of = week(120) + timedelta(days=3)
    then, later = fit(published(rows()[:121])), fit(published(rows()), end=week(119), as_of=as_of)
    assert later.result.covariate_effects[0].read_to == week(120) and later.result.covariates
    np.testing.assert_equal(later.forecast.weekly["admissions"], then.forecast.weekly["admissions"])
