"""Large work is done in pieces, which give the same numbers, and between which it can be stopped."""

import tracemalloc

import numpy as np
import pytest

import epifit
from epifit.forecasters.runner import run
from epifit.mechanistic.dynamics import reproduction
from epifit.mechanistic.inference import problem
from epifit.mechanistic.inference.likelihood import chains
from epifit.support.progress import Progress
from tests.support.documents import SEIR, by_age, simulated_document
from tests.support.fits import planned, series_of
from tests.support.outbreaks import posterior_of_plan
from tests.support.seasons import winters


class Cancelled(BaseException):
    pass


def plan_of(document=SEIR, days=60, **fields):
    cases = np.random.default_rng(0).poisson(20 * np.exp(np.sin(np.arange(days) / 30)))
    return planned(series_of(new_cases=cases), model=document, likelihood="negative_binomial", **fields)


@pytest.mark.slow
def test_costs_and_slopes_are_the_same_in_pieces(monkeypatch):
    whole = posterior_of_plan(plan_of())
    x = whole.layout.x
    batch = x[:, None] * np.linspace(0.9, 1.1, 7)
    costs, (residuals, jacobian) = whole.costs(batch), whole.linearise(x)
    monkeypatch.setattr(problem, "PIECE_VALUES", 1)
    cut = posterior_of_plan(plan_of())
    assert len(list(cut.pieces_of(7))) > 1 and len(x) > 1
    assert cut.costs(batch) == pytest.approx(costs, rel=1e-3)
    assert cut.log_density(batch) == pytest.approx(whole.log_density(batch), rel=1e-3)
    for found, expected in zip(cut.linearise(x), (residuals, jacobian), strict=True):
        assert found == pytest.approx(expected, rel=1e-3, abs=1e-6)


@pytest.mark.slow
def test_rt_is_the_same_in_pieces(monkeypatch):
    whole = simulated_document(by_age(2)).columns["rt"]
    monkeypatch.setattr(reproduction, "_PIECE_VALUES", 1000)
    assert simulated_document(by_age(2)).columns["rt"] == pytest.approx(whole) and np.ptp(whole) > 0


def test_a_long_trace_keeps_evenly_spaced_steps(monkeypatch):
    monkeypatch.setattr(chains, "PIECE_VALUES", 100)
    trace = chains.Trace()
    for steps in np.array_split(np.arange(1000.0), 77):
        trace.add(steps[None, :, None])
    assert trace.steps == 1000 and trace.states().ravel().tolist() == list(range(0, 1000, 16))


@pytest.mark.slow
def test_the_first_search_of_a_long_fit_is_small_and_can_be_stopped():
    document = by_age(2) | {"parameters": {"beta": {"min": 0, "max": 1}, "risk": {"min": 0, "max": 0.1}}}
    plan, fractions = plan_of(document, days=7000, window_days=7000), []

    def listener(fraction, _stage):
        fractions.append(fraction)
        if len(set(fractions)) > 3:
            raise Cancelled

    tracemalloc.start()
    try:
        with pytest.raises(Cancelled):
            run(plan, Progress(listener))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 150e6, "all its points at once take over 800 MB"
    assert max(fractions) < 0.027, "it had gone on past the scattered points"


@pytest.mark.parametrize("fields", [{"horizon_days": 1000}, {"model": "seirs", "draws": 100}])
def test_a_fit_that_would_hold_too_much_is_refused_by_a_limit_that_python_can_raise(monkeypatch, fields):
    monkeypatch.setenv("EPIFIT_MAX_FIT_VALUES", "300000")
    with pytest.raises(epifit.InputError, match="max_fit_values = 300,000"):
        epifit.calibrate(winters(regions=["Town"], years=1), population=10**6, **fields)
