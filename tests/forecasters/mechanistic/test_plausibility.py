"""A fit's Rt is served, served with a warning, or withheld, by how it agrees with the reports."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.documents import PEOPLE, SEIR, simulated_document
from tests.support.files import read
from tests.support.fits import START, codes, fit, simulated


def slow_growth(recovery_days, days=40):
    """Cases grow by 1% a day, and leave `active` at that pace. An Rt of 1 + recovery_days/100 fits them exactly."""
    gamma = 1 / recovery_days
    return simulated("sird", days, {"I": 5000}, {"beta": gamma + 0.01, "gamma_r": 0.9 * gamma, "gamma_d": 0.1 * gamma})


def test_an_rt_that_agrees_with_the_reports_is_served():
    outcome = fit(slow_growth(7), model="sir")
    assert outcome.result.indicators.rt == pytest.approx(1.06, abs=0.02)
    assert not codes(outcome) & {"indicator_withheld", "long_generation"}


def test_an_rt_that_needs_a_long_generation_is_served_with_a_warning():
    outcome = fit(slow_growth(48), model="sir")
    assert outcome.result.indicators.rt == pytest.approx(1.48, abs=0.02)
    assert codes(outcome) & {"indicator_withheld", "long_generation"} == {"long_generation"}


@pytest.mark.parametrize("model", ["sir", "sird", "seird"])
def test_an_rt_that_rests_on_recoveries_never_reported_is_withheld(model):
    outcome = fit(slow_growth(400), model=model)
    found = outcome.result.indicators
    assert (found.rt, found.r0, found.herd_immunity_threshold, found.final_cases) == (None,) * 4
    assert np.isnan(outcome.columns["rt"][-1]) and "indicator_withheld" in codes(outcome)


def test_a_slow_disease_keeps_its_rt_once_its_stay_is_declared():
    outcome = fit(slow_growth(400), model="sir", parameters={"gamma": {"value": 1 / 400}})
    assert outcome.result.indicators.rt == pytest.approx(5, rel=0.02)


def test_seirds_rt_in_lombardia_in_the_summer_of_2024_is_withheld(dpc):
    outcome = fit(dpc, region="Lombardia", model="seird", end=date(2024, 7, 20))
    assert outcome.result.indicators.rt is None and "indicator_withheld" in codes(outcome)


def running_total():
    new = simulated_document(SEIR, 60, parameters={"beta": 0.45, "seed": 60}).columns["new_cases"]
    totals = np.cumsum(np.random.default_rng(0).poisson(np.nan_to_num(new)))
    rows = [(START + timedelta(days=day), total) for day, total in enumerate(totals)]
    return read([("date", "cases"), *rows], population=PEOPLE)


@pytest.mark.parametrize(
    ("level", "remedy"),
    [("seen * (I + R)", '{"new_cases": "onset"}'), ("seen * (N - S)", 'S → E instead with "name": "counted"')],
)
def test_a_total_that_is_observed_as_a_level_gets_a_warning_that_names_the_flow(level, remedy):
    warnings = fit(running_total(), model=SEIR | {"observes": {"cases": level}}).result.warnings
    assert remedy in next(each.message for each in warnings if each.code == "total_as_level")


def test_a_total_that_is_observed_by_its_flow_gets_none():
    assert "total_as_level" not in codes(fit(running_total(), model=SEIR))
