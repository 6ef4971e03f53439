from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.limits import DEFAULT_LIMITS

SEIR = {
    "compartments": ["S", "E", "I", "R"],
    "flows": [
        {"from": "S", "to": "E", "rate": "beta * I / N"},
        {"from": "E", "to": "I", "rate": "1 / 2", "name": "onset"},
        {"from": "I", "to": "R", "rate": "gamma"},
    ],
    "parameters": {
        "beta": {"min": 0, "max": 3},
        "gamma": {"value": 0.25},
        "seed": {"min": 1, "max": 1000},
        "seen": {"value": 0.1},
    },
    "initial": {"E": "seed", "I": "seed"},
    "observes": {"new_cases": "seen * onset"},
    "derived": {"r0": "beta / gamma"},
}


def with_rate(rate, flow=0, document=SEIR):
    return document | {
        "flows": [each | {"rate": rate} if k == flow else each for k, each in enumerate(document["flows"])]
    }


def by_age(groups):
    """Six compartments in each of that many groups, which mix unevenly and differ in their risk."""
    names = [f"g{number}" for number in range(groups)]
    return {
        "compartments": ["S", "E", "I", "A", "H", "R"],
        "flows": [
            {"from": "S", "to": "E", "rate": "beta * met(I + 0.5 * A)"},
            {"from": "E", "to": "I", "rate": "0.3", "name": "onset"},
            {"from": "E", "to": "A", "rate": "0.2"},
            {"from": "I", "to": "H", "rate": "risk"},
            {"from": "I", "to": "R", "rate": "0.25"},
            {"from": "A", "to": "R", "rate": "0.25"},
            {"from": "H", "to": "R", "rate": "0.1 * (1 + 0.5 * sin(t / 9))"},
        ],
        "parameters": {
            "beta": {"value": 0.9 / groups},
            "risk": {"value": {name: 0.002 * (number + 1) for number, name in enumerate(names)}},
        },
        "initial": {"I": "100"},
        "observes": {"new_cases": "onset", "hospitalized": "H"},
        "groups": dict.fromkeys(names, 1 / groups),
        "contacts": [[(row > 0) * (0.5 + (row * column) % 3 / 2) for column in range(groups)] for row in range(groups)],
    }


PEOPLE = 100_000


def simulated_document(document, days=30, **fields):
    return simulate(SimulationRequest(model=document, population=PEOPLE, days=days, **fields), DEFAULT_LIMITS)
