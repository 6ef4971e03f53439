"""Inputs, switches, delays, groups and a distribution for each series, on an epidemic that SciPy has solved."""

from datetime import timedelta

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.documents import simulated_document, with_rate
from tests.support.files import read
from tests.support.fits import codes, fit, planned
from tests.support.outbreaks import FIRST_DAY, WARD

PEOPLE, DAYS, BETA = 100_000, 70, 0.45
SIR = WARD | {"initial": {"I": 30}, "observes": {"new_cases": "onset"}}
MOBILE = with_rate("force", document=SIR) | {"inputs": ["mobility"], "formulas": {"force": "beta * mobility * I / N"}}
MOBILITY = np.repeat([1, 1.1, 0.7, 0.6, 0.9, 1, 1.2, 0.8, 1, 0.9], 7)


def on(day):
    return FIRST_DAY + timedelta(days=int(day))


def solved(factors=None):
    """Each day's new cases and the susceptible at its end. `factors` multiply transmission by day."""

    def slopes(_, state, beta):
        return -beta * state[0] * state[1] / PEOPLE, (beta * state[0] / PEOPLE - 0.25) * state[1]

    states = [np.array([PEOPLE - 30.0, 30])]
    for factor in np.ones(DAYS) if factors is None else factors:
        states.append(solve_ivp(slopes, (0, 1), states[-1], args=(BETA * factor,), rtol=1e-9).y[:, -1])
    susceptible = np.array(states)[:, 0]
    return -np.diff(susceptible), susceptible[1:]


def data_of(kinds=None, **columns):
    """Each has a value, or NaN, for each day from the first on."""
    days = max(map(len, columns.values()))
    cells = [[*("" if np.isnan(x) else f"{x:.8g}" for x in each), *[""] * days] for each in columns.values()]
    rows = [[on(day + 1), *(each[day] for each in cells)] for day in range(days)]
    return read([["date", *columns], *rows], population=PEOPLE, kinds=kinds or {})


def every(days, values):
    return np.where(np.arange(1, len(values) + 1) % days == 0, values, np.nan)


def weekly(daily):
    return every(7, np.repeat(daily.reshape(-1, 7).sum(axis=1), 7))


def fitted(data, model, **fields):
    return fit(data, **{"model": model, "start": FIRST_DAY, "likelihood": "poisson"} | fields)


def warning(outcome, code):
    (found,) = (each.message for each in outcome.result.warnings if each.code == code)
    return found


def with_parameters(model, **parameters):
    return model | {"parameters": model["parameters"] | parameters}


def test_the_integrator_lands_on_a_switch_and_on_each_value_of_an_input():
    switched = with_rate("beta * (1 - after('2025-01-21') / 2) * I / N", document=SIR)
    halved = np.where(np.arange(DAYS) < 20, 1, 0.5)
    for model, inputs, factors in ((switched, {}, halved), (MOBILE, {"mobility": list(MOBILITY)}, MOBILITY)):
        found = simulated_document(model, DAYS, start=FIRST_DAY, parameters={"beta": BETA}, inputs=inputs)
        assert found.columns["new_cases"][1:] == pytest.approx(solved(factors)[0], rel=1e-4)
        assert not found.warnings


@pytest.mark.parametrize(("inputs", "cause"), [({}, "needs mobility"), ({"mobility": 1, "rain": 1}, "no input 'rain'")])
def test_a_simulation_needs_its_inputs_and_no_others(inputs, cause):
    with pytest.raises(InputError, match=cause):
        simulated_document(MOBILE, parameters={"beta": BETA}, inputs=inputs)


def test_a_weekly_input_holds_through_its_week_and_into_the_forecast():
    cases = solved(MOBILITY)[0]
    data = data_of({"trips": "covariate"}, new_cases=cases[:42].round(), trips=every(7, MOBILITY))
    outcome = fitted(data, MOBILE | {"derived": {"shown": "mobility"}}, series={"mobility": "trips"})
    assert outcome.columns["shown"][1:] == pytest.approx(MOBILITY)
    assert outcome.result.parameters == {"beta": pytest.approx(BETA, rel=1e-3)}
    assert outcome.columns["new_cases"][43:] == pytest.approx(cases[42:], rel=0.01)
    assert not [code for code in codes(outcome) if code.startswith("input")]


def test_what_is_assumed_of_an_input_is_said():
    mobility = MOBILITY[:45].copy()
    mobility[[0, 1, 16, 17, 18]] = np.nan
    cases = solved(MOBILITY)[0][:42].round()
    outcome = fitted(data_of({"mobility": "covariate"}, new_cases=cases, mobility=mobility), MOBILE)
    assert outcome.result.parameters["beta"] == pytest.approx(BETA, rel=1e-3)
    assert "begins on 2025-01-04. Its first value, 1," in warning(outcome, "input_starts_late")
    assert "3 day(s), of which the first is 2025-01-18" in warning(outcome, "input_gap")
    assert "ends on 2025-02-15. Its last value, 1.2," in warning(outcome, "input_ends_early")
    with pytest.raises(InputError, match="reads the input mobility"):
        fitted(data_of(new_cases=cases), MOBILE)


def test_a_scenario_sets_an_input():
    cases = solved(MOBILITY)[0][:42].round()
    data = data_of({"mobility": "covariate"}, new_cases=cases, mobility=MOBILITY[:56])
    request = {"model": MOBILE, "start": FIRST_DAY, "likelihood": "poisson"}

    def under(change):
        asked = ScenarioRequest(scenarios=[{"name": "Closed", "changes": [change]}])
        return what_if(planned(data, **request), fit(data, **request).tables, asked, DEFAULT_LIMITS)[1]

    closed = under({"type": "set_input", "name": "mobility", "value": 0.3, "start": on(45), "end": on(51)})
    factors = np.concatenate([MOBILITY[:45], [0.3] * 7, [0.8] * 18])
    assert closed.trajectory.columns["new_cases"][43:] == pytest.approx(solved(factors)[0][42:], rel=0.01)
    assert "ends on 2025-02-26" in closed.assumptions[1]
    for kind, name, cause in (("set_parameter", "mobility", "is an input"), ("set_input", "beta", "no input")):
        with pytest.raises(InputError, match=cause):
            under({"type": kind, "name": name, "value": 1})


def test_an_input_in_a_report_is_that_of_the_days_which_it_covers():
    effort = MOBILITY / 2
    data = data_of({"effort": "covariate"}, new_cases=weekly(effort * solved()[0]).round(), effort=effort)
    outcome = fitted(data, SIR | {"inputs": ["effort"], "observes": {"new_cases": "effort * onset"}})
    assert outcome.result.fit.series["new_cases"].rmse < 1


def test_a_background_is_that_of_a_report_in_the_trajectory_too():
    data = data_of(new_cases=weekly(solved()[0]).round() + 500)
    columns = fitted(data, SIR | {"observes": {"new_cases": "onset + 500"}}).columns
    assert columns["new_cases"][:10] == pytest.approx(columns["observed_new_cases"][:10], rel=0.002)


DEADLY = with_parameters(SIR, lag={"min": 1, "max": 40}, sd={"min": 1, "max": 15}) | {
    "observes": {"new_cases": "onset", "new_deaths": "delay(onset / 4, lag, sd)"}
}


def deaths_of(cases):
    """After a delay of 14 ± 6 days, from events at ten times of each day."""
    edges = np.arange(DAYS + 1)[:, None] - np.arange(0.05, 1, 0.1)
    chances = np.diff(stats.gamma((14 / 6) ** 2, scale=36 / 14).cdf(edges).mean(axis=1))
    return np.convolve(cases / 4, chances)[:DAYS]


@pytest.mark.parametrize("period", [np.asarray, weekly])
def test_a_delays_mean_and_sd_are_found(period):
    cases = solved()[0]
    outcome = fitted(data_of(new_cases=cases.round(), new_deaths=period(deaths_of(cases)).round()), DEADLY)
    assert outcome.result.parameters == pytest.approx({"beta": BETA, "lag": 14, "sd": 6}, rel=0.015)
    assert "start_too_late" not in codes(outcome) and outcome.result.indicators.rt < 1


def test_a_start_that_is_too_late_for_a_delay_gets_a_warning():
    cases = solved()[0]
    model = with_parameters(DEADLY, first={"min": 1, "max": 20_000}) | {"initial": {"I": "first"}}
    outcome = fitted(data_of(new_cases=cases.round(), new_deaths=deaths_of(cases).round()), model, start=on(25))
    assert "knows of nothing before its start on 2025-01-26" in warning(outcome, "start_too_late")


def test_rt_is_held_against_the_delayed_reports_that_show_it():
    """Deaths still rise after transmission has stopped."""
    cases = solved(np.where(np.arange(DAYS) < 25, 1, 0.1))[0]
    model = with_rate("beta * (1 - 0.9 * after('2025-01-26')) * I / N", document=SIR)
    model |= {"observes": {"new_deaths": "delay(onset / 4, 14, 6)"}}
    outcome = fitted(data_of(new_deaths=deaths_of(cases)[:30].round()), model)
    assert outcome.result.indicators.rt == pytest.approx(0.17, abs=0.01)


SURVEYED = with_parameters(SIR, seen={"min": 0, "max": 1}, shed={"min": 1, "max": 5000}) | {
    "observes": {"new_cases": "seen * onset", "positive": "1 - S / N", "copies": "shed * onset"}
}
DISTRIBUTIONS = {
    "likelihood": {"new_cases": "negative_binomial", "positive": "binomial", "copies": "lognormal"},
    "trials": {"positive": "tested"},
}


def surveyed(kind="stock", **changes):
    rng, (cases, susceptible) = np.random.default_rng(0), solved()
    tested = every(7, rng.integers(400, 800, DAYS))
    positive = every(7, rng.binomial(np.nan_to_num(tested).astype(int), 1 - susceptible / PEOPLE))
    columns = {
        "new_cases": rng.negative_binomial(20, 20 / (20 + 0.2 * cases)),
        "copies": 900 * cases * rng.lognormal(0, 0.3, DAYS),
        "positive": 100 * positive / tested if kind == "percent" else positive,
        "tested": tested,
    }
    columns |= {name: change(columns[name]) for name, change in changes.items()}
    return data_of({"copies": "stock", "positive": kind, "tested": "stock"}, **columns), columns


@pytest.mark.parametrize("kind", ["stock", "count", "percent"])
def test_each_series_has_its_own_law_and_a_forecast_in_its_own_units(kind):
    data, columns = surveyed(kind)
    outcome = fitted(data, SURVEYED, **DISTRIBUTIONS, draws=200, holdout_days=28)
    for name, truth in {"beta": BETA, "seen": 0.2, "shed": 900, "spread.copies": 0.3}.items():
        interval = outcome.result.parameter_intervals[name]
        assert interval.lower < truth < interval.upper < 1.8 * interval.lower, name
    cases, susceptible = solved()
    whole = 100 if kind == "percent" else columns["tested"][41]
    medians = {name: rows[:, 11] for name, rows in outcome.forecast.weekly.items()}
    assert medians["positive"] == pytest.approx(whole * (1 - susceptible[48::7] / PEOPLE), rel=0.05)
    assert medians["copies"] == pytest.approx(900 * cases[48::7], rel=0.15)
    assert medians["new_cases"] == pytest.approx(0.2 * weekly(cases)[48::7], rel=0.15)
    assert f"{columns['tested'][41]:.0f} trials" in warning(outcome, "assumed_trials")


def test_one_survey_beside_weekly_counts_is_forecast_as_one_survey():
    cases, susceptible = solved()
    positive, tested = (np.append(np.full(34, np.nan), each) for each in (round(1000 - susceptible[34] / 100), 1000))
    data = data_of(
        {"positive": "count", "tested": "count"}, new_cases=weekly(cases)[:42].round(), positive=positive, tested=tested
    )
    forecast = fitted(data, SURVEYED, **DISTRIBUTIONS, draws=50, parameters={"shed": {"value": 1}}).forecast
    assert forecast.step == "week"
    assert forecast.monthly["positive"][0, 11] == pytest.approx(1000 - susceptible[57] / 100, rel=0.03)


def test_the_best_fit_has_the_log_likelihood_that_scipy_gives_it():
    data, columns = surveyed()
    outcome = fitted(data, SURVEYED, **DISTRIBUTIONS)
    found, curve = outcome.result.parameters, {name: each[1 : DAYS + 1] for name, each in outcome.columns.items()}
    size = 1 / found["overdispersion"]
    by_distribution = (
        stats.nbinom.logpmf(columns["new_cases"], size, size / (size + curve["new_cases"])),
        stats.lognorm.logpdf(columns["copies"], found["spread.copies"], scale=curve["copies"]),
        stats.binom.logpmf(columns["positive"], columns["tested"], 1 - curve["S"] / PEOPLE)[6::7],
    )
    assert outcome.result.fit.log_likelihood == pytest.approx(sum(each.sum() for each in by_distribution), abs=1e-3)
    errors = np.log(columns["copies"] / curve["copies"])
    assert found["spread.copies"] == pytest.approx(np.sqrt(np.square(errors).mean()), rel=0.01)


def test_each_negative_binomial_and_normal_series_has_its_own_spread():
    distributions = {"new_cases": "negative_binomial", "copies": "negative_binomial", "positive": "normal"}
    model = SURVEYED | {"observes": SURVEYED["observes"] | {"positive": "100 - 100 * S / N"}}
    found = fitted(
        surveyed("percent", copies=np.round)[0],
        model | {"likelihood": distributions},
        likelihood=None,
        population=10**7,
    )
    assert {"overdispersion.new_cases", "overdispersion.copies", "spread.positive"} < found.result.parameters.keys()


def test_reports_that_a_law_cannot_take_are_left_out_or_refused():
    data, _ = surveyed(copies=lambda own: own * (np.arange(DAYS) > 2), tested=lambda own: np.append(own[:-1], np.nan))
    left_out = [
        each.message
        for each in fitted(data, SURVEYED, **DISTRIBUTIONS).result.warnings
        if each.code == "reports_left_out"
    ]
    assert [each.partition(",")[0] for each in left_out] == [
        "1 report(s) of positive have no trials",
        "3 report(s) of copies are 0",
    ]
    for data, fields, cause in (
        (surveyed(tested=lambda own: own // 10)[0], {}, r"positive is \d+ out of \d+ on 2025"),
        (surveyed()[0], {"trials": {}}, "nothing says out of how many"),
        (surveyed()[0], {"trials": {"positive": "swabs"}}, "no series swabs"),
        (surveyed()[0], {"trials": {"copies": "tested"}}, "copies is not binomial"),
        (surveyed()[0], {"likelihood": {"deaths": "poisson"}}, "no series of custom called 'deaths'"),
    ):
        with pytest.raises(InputError, match=cause):
            fitted(data, SURVEYED, **DISTRIBUTIONS | fields)


def test_a_formula_that_is_no_probability_gets_a_warning():
    model = SURVEYED | {"observes": SURVEYED["observes"] | {"positive": "N - S"}}
    assert "not_a_probability" in codes(fitted(surveyed()[0], model, **DISTRIBUTIONS))


BY_AGE = with_parameters(SIR, seen={"min": 0, "max": 1, "by_group": True}) | {
    "groups": {"0-14": 0.2, "15+": 0.8},
    "contacts": [[0.2, 0.8], [0.2, 0.8]],
    "flows": with_rate("beta * met(I)", document=SIR)["flows"],
    "observes": {"new_cases": "seen * onset"},
}


def by_age(labels=("0-14", "15+")):
    """People mix evenly, so each group has its share of the cases."""
    shares = dict(zip(labels, (0.2 * 0.1, 0.8 * 0.6), strict=True))
    rows = [
        [on(day), age, round(share * new)] for day, new in enumerate(solved()[0], 1) for age, share in shares.items()
    ]
    return read([["date", "age", "admissions"], *rows], population=PEOPLE, split="age")


def test_a_file_by_age_is_fitted_by_group_with_no_reshaping():
    outcome = fitted(by_age(), BY_AGE, draws=100)
    assert outcome.result.parameters == pytest.approx({"beta": BETA, "seen.0-14": 0.1, "seen.15+": 0.6}, rel=0.02)
    assert outcome.result.fit.series.keys() == {"admissions.0-14", "admissions.15+"}
    paths = {name: each.by("week") for name, each in outcome.forecast.paths.items()}
    assert np.array_equal(paths["admissions"], paths["admissions.0-14"] + paths["admissions.15+"])
    assert not codes(outcome) & {"groups_not_matched", "series_not_fitted"}


def test_a_request_can_speak_of_all_groups_or_of_one():
    found = fitted(by_age(), BY_AGE, parameters={"seen.15+": {"value": 0.6}, "seen": {"max": 0.05}}).result.parameters
    assert (found["seen.0-14"], found["seen.15+"]) == pytest.approx((0.05, 0.6))
    columns = simulated_document(BY_AGE, parameters={"beta": BETA, "seen": 0.5, "seen.15+": 1}).columns
    assert columns["new_cases.15+"][1:] == pytest.approx(8 * columns["new_cases.0-14"][1:])


def test_groups_under_other_names_get_a_warning_until_they_are_matched():
    data = by_age(("children", "adults"))
    assert "admissions.adults, admissions.children" in warning(fitted(data, BY_AGE), "groups_not_matched")
    series = {"new_cases.0-14": "admissions.children", "new_cases.15+": "admissions.adults"}
    assert fitted(data, BY_AGE, series=series).result.parameters["seen.0-14"] == pytest.approx(0.1, rel=0.02)
