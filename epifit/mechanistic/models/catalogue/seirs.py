"""This is SEIRS for today's surveillance: any one count or rate, with waning immunity and transmission that wanders."""

from dataclasses import replace

from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.limits import DEFAULT_LIMITS

_DOCUMENT = ModelDocument.model_validate(
    {
        "summary": "SEIRS with transmission by week and a reported share, for any one count or rate",
        "compartments": ["S", "E", "I", "R"],
        "flows": [
            {"from": "S", "to": "E", "rate": "beta * I / N"},
            {"from": "E", "to": "I", "rate": "1 / latent_days", "name": "onset"},
            {"from": "I", "to": "R", "rate": "1 / infectious_days"},
            {"from": "R", "to": "S", "rate": "1 / immunity_days"},
        ],
        "parameters": {
            "beta": {
                "min": 0.01, "max": 5, "interval_days": 7, "step_sd": 0.09, "meaning": "Transmission rate, per day",
                "prior": {"distribution": "lognormal", "mean": 0.38, "sd": 0.12},
            },
            "latent_days": {"value": 2, "min": 0.2, "max": 30, "meaning": "Mean latent period"},
            "infectious_days": {"value": 3, "min": 0.2, "max": 60, "meaning": "Mean infectious period"},
            "immunity_days": {"value": 180, "min": 10, "max": 36500, "meaning": "Mean time until immunity is lost"},
            "reported": {
                "from_data": "reported_share", "meaning": "Reports for each infection; the data set its prior",
            },
            "overdispersion": {
                "min": 0.002, "max": 5, "prior": {"distribution": "exponential", "mean": 0.2},
                "meaning": "φ in a report's variance, μ + φμ²; no surveillance is free of it",
            },
            "initial_reports": {"from_data": "first_reports", "meaning": "Reports a day at the start"},
        },
        "initial": {
            "E": "min(initial_reports / reported * latent_days, N / 4)",
            "I": "min(initial_reports / reported * infectious_days, N / 4)",
        },
        "observes": {"new_cases": "reported * onset"},
        "derived": {"rt": "beta * infectious_days * S / N"},
        "likelihood": "negative_binomial",
        "draws": 200,
        "window_days": 113,
        "by_week": True,
    }
)  # fmt: skip

SEIRS = replace(build("seirs", _DOCUMENT, DEFAULT_LIMITS), example={"region": "Lazio"})
