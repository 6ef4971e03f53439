"""What is reported from a likelihood and its draws."""

import numpy as np
import pytest

from epifit.data.named import NamedData
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from epifit.forecasts.quantiles import MEDIAN
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.scenarios.what_if import what_if
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS, Limits
from tests.support.documents import SEIR
from tests.support.fits import codes, fit, planned
from tests.support.weeks import VISITS_START, weekly_visits


def truth(weeks):
    request = SimulationRequest(model=SEIR, population=10**6, days=7 * weeks, parameters={"beta": 0.45, "seed": 60})
    return simulate(request, DEFAULT_LIMITS).columns["new_cases"][1:].reshape(-1, 7).sum(axis=1)


def observed(weeks, **options):
    return weekly_visits(
        np.random.default_rng(1).negative_binomial(100, 100 / (100 + truth(weeks))), population=10**6, **options
    )


@pytest.mark.parametrize("method", ["least_squares", "differential_evolution", "simulated_annealing"])
@pytest.mark.parametrize("likelihood", ["normal", "poisson", "negative_binomial"])
def test_a_built_in_model_recovers_its_rates_from_weekly_counts(method, likelihood):
    held = {"alpha": {"value": 0.5}, "gamma": {"value": 0.25}, "reported": {}}
    result = fit(
        observed(20),
        model="seir",
        start=VISITS_START,
        likelihood=likelihood,
        parameters=held,
        optimizer={"method": method},
    ).result
    assert result.parameters["beta"] == pytest.approx(0.45, rel=0.06)
    assert result.parameters["reported"] == pytest.approx(0.1, rel=0.1)
    assert result.fit.bic == pytest.approx(result.fit.parameter_count * np.log(20) - 2 * result.fit.log_likelihood)
    assert list(result.fit.series) == ["visits"]


@pytest.mark.parametrize("model", ["seird", "seird_rm", "fseird", "gseir", "seir_sd", "seird_piecewise", "sird"])
def test_every_model_forecasts_from_counts_alone(model):
    options = {"interval_days": 28} if model in ("fseird", "seird_piecewise") else {}
    outcome = fit(
        observed(14),
        model=model,
        start=VISITS_START,
        options=options,
        optimizer={"method": "least_squares"},
        parameters={"reported": {}},
    )
    assert outcome.forecast.weekly["visits"][0, MEDIAN] == pytest.approx(truth(15)[-1], rel=0.5)


def test_draws_are_seeded_and_cover_the_truth_and_the_future():
    first, again = (fit(observed(9), model=SEIR, likelihood="negative_binomial", draws=400) for _ in range(2))
    assert first.result == again.result and first.result.sampling.ess >= 400
    assert first.result.sampling.chains == len(set(first.tables.draws["chain"]))
    assert first.result.derived["r0"].lower < 1.8 < first.result.derived["r0"].upper
    rows = first.forecast.weekly["visits"]
    assert (rows[:, 1] < truth(13)[9:]).all() and (truth(13)[9:] < rows[:, -2]).all()
    assert (first.columns["rt_lower"] < first.columns["rt_upper"]).all()


def test_a_sampler_that_runs_out_of_work_warns():
    request = CalibrationRequest(model=SEIR, likelihood="poisson", draws=5000)
    assert "not_sampled" in codes(run(plan_on(NamedData.of(observed(9)), request, Limits(max_sampled_days=1000))))


def test_a_comparison_is_paired_and_a_scenario_with_no_effect_says_why():
    asked = planned(observed(8), model=SEIR, likelihood="negative_binomial", draws=200)
    changes = [{"name": str(k), "changes": [{"type": "scale_transmission", "factor": k}]} for k in (1, 0.98)]
    unchanged, same, lower = what_if(asked, run(asked).tables, ScenarioRequest(scenarios=changes), DEFAULT_LIMITS)
    assert same.comparison.cases == pytest.approx(0, abs=1) and "factor is 1" in same.assumptions[-1]
    gain, spread = lower.comparison.intervals["cases"], unchanged.summary.intervals["cases"]
    assert gain.upper < 0 and gain.upper - gain.lower < 0.2 * (spread.upper - spread.lower)


@pytest.mark.parametrize(("kind", "factor"), [("count", 1), ("rate", 1e-3)])
@pytest.mark.slow
def test_seirs_needs_no_population_and_follows_the_turn(kind, factor):
    rising, falling = (fit(weekly_visits(truth(weeks).round() * factor, kind), model="seirs") for weeks in (8, 18))
    assert rising.result.indicators.rt_lower > 1 > falling.result.indicators.rt_upper
    assert falling.forecast.weekly["visits"][0, MEDIAN] == pytest.approx(truth(19)[-1] * factor, rel=0.25)
    assert "nominal_population" in codes(rising)


def test_data_that_fit_none_of_a_models_series_are_refused_with_an_example():
    with pytest.raises(InputError, match='"new_cases": "visits"'):
        fit(weekly_visits(truth(9), "stock", population=10**6), model="sir")


@pytest.mark.parametrize(
    ("model", "region"), [("seird_piecewise", "Italia"), ("seird_piecewise", "Lazio"), ("fseird", "Italia")]
)
def test_an_rt_that_the_data_do_not_set_is_withheld(dpc, model, region):
    result = fit(dpc, model=model, region=region).result
    assert result.indicators.rt is None and result.indicators.final_cases is None
    assert "seirs" in next(each.message for each in result.warnings if each.code == "indicator_withheld")


@pytest.mark.slow
def test_seirs_and_auto_agree_on_rt_in_each_territory(dpc):
    for region in dpc.regions:
        ours, autos = (fit(dpc, region=region, model=model).result.indicators.rt for model in ("seirs", "auto"))
        assert ours == pytest.approx(autos, abs=0.25), region
