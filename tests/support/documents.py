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
