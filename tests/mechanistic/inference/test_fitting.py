from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import scipy.optimize

from epifit.forecasters.runner import run
from epifit.mechanistic.inference.optimisers.least_squares import least_squares
from epifit.mechanistic.inference.problem import Observations, Problem, Tally
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.support.errors import InputError
from epifit.support.progress import SILENT, Progress
from tests.support.fits import codes, fit, planned, series_of

METHODS = ["least_squares", "differential_evolution", "simulated_annealing"]
EARLY = {"start": date(2024, 1, 1), "end": date(2024, 2, 29)}


def optimizer(method):
    return {"method": method} | {
        "differential_evolution": {"generations": 30},
        "simulated_annealing": {"iterations": 30},
    }.get(method, {})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if model.fits])
@pytest.mark.slow
def test_each_optimiser_fits_each_model_the_same_way_twice(demo, model, method):
    options = {"interval_days": 21} if "interval_days" in MODELS[model].options.model_fields else {}
    plan, seen = planned(demo, model=model, optimizer=optimizer(method), options=options, **EARLY), []
    first = run(plan, Progress(lambda fraction, _: seen.append(fraction)))
    assert np.isfinite(first.result.fit.sse)
    assert len(set(seen)) > 3
    assert seen == sorted(seen)
    assert fit(demo, **first.request.model_dump()).result == first.result


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_stops_when_its_listener_raises(demo, method):
    def stop(fraction, _):
        if fraction > 0.05:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(planned(demo, model="seird", optimizer=optimizer(method)), Progress(stop))


def test_tolerance_zero_runs_every_generation(demo):
    settings = {"method": "differential_evolution", "generations": 400, "population_size": 20}
    counts = [
        fit(demo, model="sird", optimizer=settings | {"tolerance": each}).result.fit.evaluations for each in (0.01, 0)
    ]
    assert counts[0] < 20 * 400 < counts[1]


def test_our_least_squares_does_as_well_as_scipys(demo):
    plan = planned(
        demo,
        model="seird_piecewise",
        options={"interval_days": 21},
        parameters={"beta": {"max": 0.15}},
        window_days=150,
    )
    (variant,), data = plan.variants, Observations(plan.fitted, demo.population, {}, Tally())
    problem = Problem(variant.model, variant.layout, data, 0, 150, data.restart(variant.model, 0))
    start = (problem.layout.x + 0.01).clip(problem.lower, problem.upper - 1e-3)
    theirs = scipy.optimize.least_squares(
        lambda x: problem.residuals(x[:, None].copy())[:, 0],
        start,
        bounds=(problem.lower, problem.upper),
        x_scale="jac",
    )
    assert least_squares(problem, [start], SILENT).cost <= 2 * theirs.cost * 1.001


def test_reported_figures_follow_from_the_trajectory(demo):
    outcome = fit(demo, model="seird", holdout_days=5, weights={"deaths": 30}, **EARLY)
    result, errors = outcome.result, {}
    for name in ("active", "recovered", "deaths"):
        errors[name] = outcome.columns[name][:60] - demo.columns[name][:60]
        mse = np.mean(errors[name][:55] ** 2)
        assert result.fit.series[name].rmse == pytest.approx(np.sqrt(mse))
        assert result.fit.series[name].bic == pytest.approx(55 * np.log(mse) + 4 * np.log(55))
    sse = sum(np.sum(each[:55] ** 2) for each in errors.values())
    assert result.fit.bic == pytest.approx(165 * np.log(sse / 165) + 4 * np.log(165))
    assert result.holdout["active"].mape == pytest.approx(
        100 * np.mean(np.abs(errors["active"][55:] / demo.columns["active"][55:60]))
    )
    assert len(outcome.columns["S"]) == 55 + 28


def test_a_weight_favours_its_series(demo):
    plain, weighted = (
        fit(demo, model="seird", weights={"recovered": w}, window_days=120).result.fit for w in (1, 0.01)
    )
    assert weighted.series["active"].rmse < plain.series["active"].rmse
    assert weighted.sse > plain.sse


def test_parameters_can_be_fixed_and_bounded(demo):
    outcome = fit(demo, model="seird", parameters={"alpha": {"value": 0.2}, "beta": {"min": 0.5, "max": 0.6}}, **EARLY)
    assert (outcome.result.parameters["alpha"], outcome.result.parameters["beta"]) == (0.2, 0.5)
    assert outcome.result.fit.parameter_count == 3
    assert {"parameter_on_bound", "poor_fit"} <= codes(outcome)


def test_with_everything_fixed_the_fit_is_only_scored(demo):
    fixed = {name: {"value": 0.1} for name in ("beta", "gamma")}
    assert fit(demo, model="sir", parameters=fixed).result.fit.parameter_count == 0


def test_too_few_iterations_are_reported(demo):
    outcome = fit(demo, model="seird", optimizer={"iterations": 1}, **EARLY)
    assert not outcome.result.fit.converged
    assert "not_converged" in codes(outcome)


def test_gaps_corrections_and_an_empty_first_day_are_reported(demo):
    columns = {name: demo.columns[name][:40].copy() for name in ("active", "recovered", "deaths")}
    columns["active"][[0, 10, 11]], columns["active"][1], columns["recovered"][20] = np.nan, 0, 1
    outcome = fit(series_of(**columns), model="seird", window_days=40)
    assert {"start_moved", "no_initial_cases", "missing_days", "data_correction"} <= codes(outcome)
    assert outcome.columns["I"][0] == 1


def test_a_candidate_that_overflows_costs_only_itself(demo):
    plan = planned(demo, model="seird_piecewise", options={"interval_days": [14, 28]})
    bad = plan.variants[0]
    bad = replace(bad, layout=bad.layout.changing("alpha", replace(bad.layout.slots["alpha"], value=np.array([1e308]))))
    first, second = run(replace(plan, variants=(bad, plan.variants[1]))).result.candidates
    assert (first.bic, second.delta_bic) == (None, 0)
    assert "overflows" in first.error
    with pytest.raises(InputError, match="No candidate"):
        run(replace(plan, variants=(bad,)))


@pytest.mark.parametrize("rule", ["multiple", "swabs"])
def test_adaptive_intervals_follow_their_errors_and_restart_from_the_data(demo, rule):
    def lengths(**options):
        outcome = fit(demo, model="adaptive_seird", window_days=78, options={"exposed": rule, **options})
        return outcome, [(each.end - each.start).days + 1 for each in outcome.result.intervals]

    assert lengths(good_error=1e9, poor_error=1e9)[1] == [29, 10, 15, 15, 9]
    outcome, short = lengths(good_error=0, poor_error=0)
    assert short == [29, 10, 7, 7, 7, 7, 11]
    today, rho = demo.on(demo.days - 1), outcome.result.parameters["rho"][-1]
    factor = 10 if rule == "multiple" else np.exp(rho + today["cases"] / today["tests"])
    assert (outcome.columns["I"][77], outcome.columns["E"][77]) == pytest.approx(
        (today["active"], factor * today["active"])
    )


def test_a_model_fits_the_series_that_there_are_unless_it_restarts_from_the_others(demo):
    series = series_of(active=demo.columns["active"], cases=demo.columns["cases"])
    assert list(planned(series, model="seird").request.weights) == ["active", "new_cases"]
    with pytest.raises(InputError, match=r"restarts from active, recovered and deaths.*Use seirs"):
        planned(series, model="adaptive_seird")
