import numpy as np

from epifit.mechanistic.dynamics.opening import Opening
from epifit.mechanistic.models.catalogue.gseir import GSEIR

STARTS = {"initial_infectious": np.array([0, 10]), "exposed_ratio": np.array([0])}
VALUES = {"initial_infectious": np.array([[10.0, 400.0], [20.0, 950.0]]), "exposed_ratio": np.array([[2.0]])}
OBSERVED = {"active": 60.0, "recovered": 30.0, "deaths": 10.0}


def state(given, day):
    cells = Opening.of(GSEIR, 1000, given, STARTS, day).state(VALUES, lanes=2)
    return dict(zip(GSEIR.compartments, cells.tolist(), strict=True))


def test_the_susceptible_are_the_rest_and_the_exposed_give_way_to_them():
    found = state(OBSERVED, day=0)
    assert found == {
        "S": [870, 0], "P": [0, 0], "E": [20, 500], "I": [10, 400], "Q": [60, 60], "H": [30, 30], "D": [10, 10]
    }  # fmt: skip


def test_a_restart_takes_that_days_parameters_and_the_infectious_give_way_last():
    found = state(OBSERVED, day=12)
    assert (found["S"], found["E"], found["I"]) == ([840, 0], [40, 0], [20, 900])


def test_a_state_that_is_given_whole_is_kept():
    given = dict(zip(GSEIR.compartments, range(1, 8), strict=True))
    assert state(given, day=0) == {name: [people, people] for name, people in given.items()}
