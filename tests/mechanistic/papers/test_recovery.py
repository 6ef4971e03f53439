"""Known parameters come back from simulated data."""

from datetime import timedelta

import numpy as np
import pytest

from tests.support.fits import START, codes, fit, series_of, simulated

SEIRD = {"beta": 0.6, "alpha": 0.25, "gamma_r": 0.07, "gamma_d": 0.01}
FORCED = {"beta": 0.7, "alpha": [0.3, 0.2, 0.4], "f": [0.2, 0.1, 0.05]}
WAVES = {"beta": [0.3, 0.05, 0.25, 0.08], "gamma_r": [0.05, 0.1, 0.08, 0.12], "gamma_d": [0.01, 0.02, 0.005, 0.01]}
KNOTS = {str(START + timedelta(days=day)): value for day, value in {0: 1, 15: 0.6, 39: 0.3}.items()}
BOTH = {"E": 200, "I": 200}
CASES = {
    "seird": ("seird", 50, BOTH, SEIRD, {}, {}),
    "seasonal": (
        "sir", 90, {"I": 200}, {"beta": 0.2, "gamma": 0.1, "seasonality": 0.3},
        {"period_days": 30}, {"seasonality": {}},
    ),
    "seird_rm": ("seird_rm", 50, BOTH, SEIRD | {"rho": 0.6}, {}, {"rho": {}}),
    "exponential": (
        "fseird", 45, {"E": 2000, "I": 200}, FORCED | {"rho": [0.02, 0.08, 0.05]},
        {"forcing": "exponential", "interval_days": 15}, {"beta": {}},
    ),
    "rational": (
        "fseird", 45, {"E": 2000, "I": 200}, FORCED | {"rho": [0.3, 0.9, 0.6]},
        {"forcing": "rational", "interval_days": 15}, {"beta": {"value": 0.7}},
    ),
    "piecewise": ("seird_piecewise", 56, {"E": 90, "I": 200}, WAVES, {"interval_days": 14}, {}),
    "seir_sd": ("seir_sd", 39, BOTH, {"beta": 1.2, "alpha": 0.2, "gamma": 0.25}, {"distancing": KNOTS}, {}),
    "seir": ("seir", 50, BOTH, {"beta": 0.6, "alpha": 0.25, "gamma": 0.1}, {}, {}),
    "sird": ("sird", 50, {"I": 200}, {"beta": 0.25, "gamma_r": 0.08, "gamma_d": 0.01}, {}, {}),
    "sis": ("sis", 90, {"I": 200}, {"beta": 0.3, "gamma": 0.1}, {}, {}),
}  # fmt: skip


@pytest.mark.parametrize("method", ["least_squares", "differential_evolution", "simulated_annealing"])
@pytest.mark.parametrize("case", CASES)
def test_known_parameters_are_recovered(case, method):
    model, days, initial, truth, options, freed = CASES[case]
    series = simulated(model, days, initial, truth, **options)
    optimizer = {"method": method} | ({"generations": 300} if method == "differential_evolution" else {})
    outcome = fit(series, model=model, start=START, options=options, parameters=freed, optimizer=optimizer)
    for name, value in truth.items():
        assert outcome.result.parameters[name] == pytest.approx(value, rel=0.01), name
    assert not codes(outcome) & {"poor_fit", "not_converged"}


def test_gseir_is_recovered_with_its_daily_rates_and_indicators():
    truth = {"alpha": 0.05, "beta": 0.9, "delta": 0.3}
    series = simulated("gseir", 40, {"E": 450, "I": 300, "Q": 100}, truth | {"cure_rate": 0.04, "mortality_rate": 0.01})
    result = fit(series, model="gseir", start=START, horizon_days=200).result
    assert {name: result.parameters[name] for name in truth} == pytest.approx(truth, rel=0.01)
    assert result.parameters["cure_rate"] == pytest.approx([0.04] * 41)
    assert result.indicators.inflection_day == pytest.approx(np.log(0.3 / 0.9) / np.log(0.95), rel=0.01)
    limit = simulated("gseir", 2000, {"E": 450, "I": 300, "Q": 100}, truth).columns["cases"][-1]
    assert result.indicators.final_cases == pytest.approx(limit, rel=0.01)


def test_null_distancing_is_estimated():
    truth = {"beta": 1.2, "alpha": 0.2, "gamma": 0.25}
    series = simulated("seir_sd", 39, BOTH, truth, distancing=KNOTS)
    unknown = {day: None if value < 1 else 1 for day, value in KNOTS.items()}
    fixed = {name: {"value": truth[name]} for name in ("alpha", "gamma")}
    result = fit(series, model="seir_sd", start=START, options={"distancing": unknown}, parameters=fixed).result
    assert result.parameters["distancing"] == pytest.approx([1, 0.6, 0.3], rel=0.01)
    assert [str(day) for day in result.knots] == list(KNOTS)


def test_bic_picks_the_true_interval():
    clean, rng = simulated("seird_piecewise", 56, BOTH, WAVES, interval_days=14), np.random.default_rng(1)
    noisy = series_of(
        **{
            name: clean.columns[name] + rng.normal(0, 3, 57) * (np.arange(57) > 0)
            for name in ("active", "recovered", "deaths")
        }
    )
    result = fit(noisy, model="seird_piecewise", start=START, options={"interval_days": [7, 14, 28, 90]}).result
    assert [each.options["interval_days"] for each in result.candidates if each.delta_bic == 0] == [14]
    assert "whole interval" in result.candidates[-1].error
    assert result.fit.parameter_count == 13
    assert [(each.end - each.start).days for each in result.intervals] == [13, 13, 13, 14]


def test_a_long_series_is_fitted_in_windows_and_still_recovered():
    beta = (0.1 + 0.06 * np.sin(np.arange(60) / 2)).tolist()
    series = simulated("seird_piecewise", 420, BOTH, {"beta": beta, "gamma_r": 0.09, "gamma_d": 0.002}, interval_days=7)
    result = fit(series, model="seird_piecewise", start=START, options={"interval_days": 7}).result
    assert result.fit.parameter_count == 181
    assert result.parameters["beta"] == pytest.approx(beta, rel=0.01)


def test_a_falling_beta_is_carried_from_window_to_window():
    truth = {"beta": 0.15, "alpha": 0.3, "f": 0.1, "rho": 0.008}
    options = {"forcing": "exponential", "interval_days": 5}
    series = simulated("fseird", 200, {"E": 2000, "I": 200}, truth, **options)
    outcome = fit(series, model="fseird", start=START, options=options, parameters={"beta": {"value": 0.15}})
    assert outcome.result.fit.parameter_count == 120
    np.testing.assert_allclose(outcome.columns["beta"][:180], 0.15 * np.exp(-0.008 * np.arange(180)), rtol=0.02)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_parameter_intervals_cover_the_truth(correlation):
    truth = {"beta": 0.2, "gamma_r": 0.08, "gamma_d": 0.01}
    clean, rng, covered = simulated("sird", 59, {"I": 2000}, truth), np.random.default_rng(3), []
    for _ in range(40):
        noise = np.zeros((60, 3))
        for day in range(1, 60):
            noise[day] = correlation * noise[day - 1] + rng.normal(0, 20, 3)
        noisy = series_of(
            **{
                name: clean.columns[name] + own
                for name, own in zip(("active", "recovered", "deaths"), noise.T, strict=True)
            }
        )
        intervals = fit(noisy, model="sird", start=START).result.parameter_intervals
        covered += [intervals[name].lower <= value <= intervals[name].upper for name, value in truth.items()]
        assert all(interval.identified for interval in intervals.values())
    assert 0.87 <= np.mean(covered) < 1


def test_parameters_that_only_act_together_are_flagged():
    series = simulated("sis", 15, {"I": 200}, {"beta": 0.3, "gamma": 0.1})
    noisy = series_of(active=series.columns["active"] + np.random.default_rng(0).normal(0, 5, 16))
    outcome = fit(noisy, model="sis", start=START)
    assert not outcome.result.parameter_intervals["gamma"].identified
    assert "parameter_not_identified" in codes(outcome)
