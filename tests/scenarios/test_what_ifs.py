"""What-ifs beside the epidemic that made their data."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epifit.forecasters.runner import run
from epifit.forecasts.quantiles import MEDIAN
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.fits import planned, series_of, simulated
from tests.support.weeks import VISITS_START, weekly_visits

PEOPLE, WEEKS_AHEAD = 2_000_000, 12
LATENT_DAYS, INFECTIOUS_DAYS = 2, 3
REQUESTS = {
    "auto": {"options": {"generation_interval": {"mean": 5, "sd": 3.6}}},
    "seirs": {"parameters": {"latent_days": {"value": LATENT_DAYS}, "infectious_days": {"value": INFECTIOUS_DAYS}}},
}
# By what ends it, each wave's reproduction number on a day and its share that is reported. Both peak in week 15.
WAVES = {"immunity": (lambda day: 1.5, 0.05), "behaviour": (lambda day: 1.7 - day / 150, 0.3)}
NEAR_THE_PEAK, PAST_THE_PEAK = (14, 16, 18), 18  # weeks that are fitted


def weekly_reports(wave, weeks, factor=1.0):
    """Expected, with transmission multiplied by the factor after the last fitted week."""
    reproduction, reported = WAVES[wave]

    def slopes(day, state):
        susceptible, exposed, infectious, _ = state
        beta = reproduction(min(day, 7 * weeks)) / INFECTIOUS_DAYS * (factor if day > 7 * weeks else 1)
        infections, onsets = beta * susceptible * infectious / PEOPLE, exposed / LATENT_DAYS
        return [-infections, infections - onsets, onsets - infectious / INFECTIOUS_DAYS, onsets]

    days = 7 * np.arange(weeks + WEEKS_AHEAD + 1)
    onsets = solve_ivp(slopes, (0, days[-1]), [PEOPLE, 30, 30, 0], t_eval=days, rtol=1e-8, max_step=1).y[3]
    return np.split(reported * np.diff(onsets), [weeks])


def scenarios(data, factors, horizon=7 * WEEKS_AHEAD, **fields):
    asked = planned(data, **fields)
    named = [{"name": str(each), "changes": [{"type": "scale_transmission", "factor": each}]} for each in factors]
    return what_if(asked, run(asked).tables, ScenarioRequest(scenarios=named, horizon_days=horizon), DEFAULT_LIMITS)


def observed(wave, weeks=PAST_THE_PEAK):
    return np.random.default_rng(0).negative_binomial(300, 300 / (300 + weekly_reports(wave, weeks)[0]))


@pytest.mark.parametrize("model", REQUESTS)
@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.slow
def test_near_a_peak_the_intervals_hold_the_truth_whatever_ends_the_wave(wave, model):
    held, factors = [], (0.8, 1.5)
    for weeks in NEAR_THE_PEAK:
        data = weekly_visits(observed(wave, weeks), population=PEOPLE)
        _, *changed = scenarios(data, factors, model=model, **REQUESTS[model])
        for factor, scenario in zip(factors, changed, strict=True):
            truth = weekly_reports(wave, weeks, factor)[1].sum() - weekly_reports(wave, weeks)[1].sum()
            gained = scenario.comparison.intervals["cases"]
            held.append(gained.lower < truth < gained.upper)
            assert 0.1 < scenario.comparison.cases / truth < 10 and gained.upper < PEOPLE
    assert held.count(False) <= 1  # they are 90% intervals


@pytest.mark.parametrize("wave", WAVES)
def test_no_factor_infects_more_people_than_there_are(wave):
    _, worst = scenarios(weekly_visits(observed(wave), population=PEOPLE), [10])
    assert worst.summary.ahead.intervals["cases"].upper < 1.25 * PEOPLE  # immunity wanes over the twelve weeks
    assert "2,000,000 people" in " ".join(worst.assumptions)


@pytest.mark.parametrize(("kind", "unit"), [("count", 1), ("rate", 1e-3)])
def test_with_no_population_the_run_is_bounded_by_its_history_and_says_so(kind, unit):
    values = observed("immunity") * unit
    _, worst = scenarios(weekly_visits(values, kind), [10])
    assert values.sum() < worst.summary.ahead.cases < 100 * values.sum()
    assert "bounded by its own history" in " ".join(worst.assumptions)


def test_a_percentage_stays_one_in_any_scenario():
    _, worst = scenarios(weekly_visits(np.geomspace(2, 40, 14).round(1), "percent"), [3])
    assert 40 < worst.forecast.weekly["visits"].max() <= 100 and worst.summary.ahead.cases is None


@pytest.mark.parametrize("model", REQUESTS)
def test_the_days_ahead_are_counted_apart_in_the_datas_period(model):
    values = observed("immunity")
    unchanged, cut = scenarios(weekly_visits(values, population=PEOPLE), [0.3], model=model, **REQUESTS[model])
    ahead, next_week = unchanged.summary.ahead, VISITS_START + timedelta(weeks=len(values) + 1)
    assert (ahead.period, ahead.peak_date) == ("week", next_week) and not ahead.still_rising
    assert ahead.peak == pytest.approx(weekly_reports("immunity", PAST_THE_PEAK)[1][0], rel=0.25)
    assert unchanged.summary.cases == pytest.approx(values.sum() + ahead.cases, rel=0.03)
    assert cut.summary.ahead.cases < 0.4 * ahead.cases


def test_a_daily_fits_days_ahead_are_the_rise_of_its_totals():
    series = simulated("sird", 40, {"I": 500}, {"beta": 0.25, "gamma_r": 0.1, "gamma_d": 0.01})
    unchanged, _ = scenarios(series, [0.5], 14, model="sird")
    ahead, today = unchanged.summary.ahead, {name: values[-1] for name, values in series.columns.items()}
    assert ahead.cases == pytest.approx(unchanged.summary.cases - today["cases"], rel=1e-3)
    assert ahead.deaths == pytest.approx(unchanged.summary.deaths - today["deaths"], rel=1e-3)
    assert ahead.period == "day" and ahead.still_rising


def test_a_scenario_of_auto_acts_through_the_renewal_equation():
    plan = planned(series_of(new_cases=np.full(70, 1000)), options={"generation_interval": {"weights": [0] * 6 + [1]}})
    outcome = run(plan)
    halving = 0.5 ** np.arange(1, 5)[:, None]
    scenarios = [
        {"name": str(factor), "changes": [{"type": "scale_transmission", "factor": factor}]} for factor in (1, 0.5)
    ]
    unchanged, same, halved = what_if(plan, outcome.tables, ScenarioRequest(scenarios=scenarios), DEFAULT_LIMITS)
    weeks = outcome.forecast.weekly["new_cases"]
    np.testing.assert_allclose(
        [unchanged.forecast.weekly["new_cases"], same.forecast.weekly["new_cases"]], [weeks, weeks]
    )
    spared = halved.forecast.weekly["new_cases"] / (weeks * halving)  # fewer infections leave more susceptible
    assert (spared >= 0.999).all() and (spared[0] < 1.01).all() and (spared[:, MEDIAN] < 1.05).all()
    gained = halved.comparison.intervals["cases"]
    assert gained.lower < halved.comparison.cases < gained.upper < 0
    longer = what_if(plan, outcome.tables, ScenarioRequest(scenarios=scenarios, horizon_days=70), DEFAULT_LIMITS)[0]
    np.testing.assert_allclose(longer.forecast.weekly["new_cases"][:4], weeks, rtol=0.002)
