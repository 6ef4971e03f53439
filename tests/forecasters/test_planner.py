"""What is refused, and what is filled in, before anything is fitted."""

from datetime import timedelta

import pytest

from epifit.support.errors import InputError
from tests.support.fits import planned


@pytest.mark.parametrize(
    ("fields", "field", "said"),
    [
        ({"model": "serid"}, "model", "Did you mean 'seird'"),
        ({"model": "sica"}, "model", "/simulations"),
        ({"start": "2024-05-01", "end": "2024-04-01"}, "start", "Swap"),
        ({"end": "2030-01-01"}, "end", "2024-11-10"),
        ({"window_days": 999}, "window_days", "315"),
        ({"window_days": 30, "start": "2024-01-01"}, "window_days", "Keep one"),
        ({"window_days": 5}, "window_days", "14 days"),
        ({"model": "seird", "window_days": 3}, "window_days", "too few"),
        ({"model": "fseird", "window_days": 12}, "window_days", "at least 16"),
        ({"model": "seird", "window_days": 10, "holdout_days": 10}, "holdout_days", "leaves none"),
        ({"model": "seird", "population": 1000}, "population", "active reported"),
        ({"model": "seird", "parameters": {"bta": {}}}, "parameters.bta", "'beta'"),
        ({"model": "seird", "parameters": {"beta": {"min": 11}}}, "parameters.beta", "above its max"),
        ({"model": "fseird", "parameters": {"f": {"value": 2}}}, "parameters.f", "0 to 1"),
        ({"model": "seird", "weights": {"cases": 1}}, "weights.cases", "active"),
        ({"model": "fseird", "options": {"forcing": "linear"}}, "options.forcing", "exponential"),
        ({"model": "fseird", "options": {"interval_days": list(range(2, 80))}}, "options", "max_candidates"),
        ({"model": "seird", "optimizer": {"generations": 5}}, "optimizer.generations", "least_squares takes"),
        ({"model": "seir_sd", "optimizer": {"generations": 10**6}}, "optimizer.generations", "max_generations"),
        ({"model": "seir_sd", "options": {"distancing": {"2031-01-01": None}}}, "options.distancing", "needs data"),
        ({"weights": {"active": 1}}, "weights", "auto takes no"),
        ({"horizon_days": 5000}, "horizon_days", "max_horizon_days"),
    ],
)
def test_a_bad_request_names_its_field_and_the_fix(demo, fields, field, said):
    with pytest.raises(InputError, match=said) as caught:
        planned(demo, **fields)
    assert caught.value.field == field


def test_defaults_are_filled_in(demo):
    request = planned(demo, model="gseir").request
    assert (request.start, request.end) == (demo.end - timedelta(days=34), demo.end)
    assert (request.population, request.optimizer.method) == (demo.population, "simulated_annealing")
