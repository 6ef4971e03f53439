"""SEIRS for today's surveillance: any one count or rate, with waning immunity and transmission that wanders."""

from dataclasses import replace

import numpy as np

from epifit.limits import DEFAULT_LIMITS
from epifit.models.building import build, with_intervals
from epifit.models.declaration import Model, Setting
from epifit.models.document import ModelDocument
from epifit.models.options import Options
from epifit.models.priors import Prior

NOMINAL_POPULATION = 10_000_000  # where the data have none. Only its product with `reported` matters
_WAVE_SHARE = 0.08  # of the population, infected in the data's largest quarter-year, before the data are seen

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
            "reported": {"min": 1e-7, "max": 1, "meaning": "Reports for each infection; the data set its prior"},
            "overdispersion": {
                "min": 0.002, "max": 5, "prior": {"distribution": "exponential", "mean": 0.2},
                "meaning": "φ in a report's variance, μ + φμ²; no surveillance is free of it",
            },
            "initial_reports": {"min": 1e-4, "max": 1e7, "meaning": "Reports a day at the start"},
        },
        "initial": {
            "E": "min(initial_reports / reported * latent_days, N / 4)",
            "I": "min(initial_reports / reported * infectious_days, N / 4)",
        },
        "observes": {"new_cases": "reported * onset"},
        "derived": {"rt": "beta * infectious_days * S / N"},
        "likelihood": "negative_binomial",
        "draws": 200,
    }
)  # fmt: skip


def _specialise(model: Model, options: Options, setting: Setting) -> Model:
    """The data cannot tell many infections rarely seen from few often seen, so their own size centres both priors."""
    if setting.history and "new_cases" in setting.history.reports:
        events = setting.history.events("new_cases")
        totals = np.append(0, np.cumsum(np.maximum(events.values, 0)))
        largest = float((totals[1:] - totals[np.searchsorted(events.days, events.days - 91, "right")]).max())
        least = 1.0 if events.whole else 1e-3 * largest or 1.0
        shown = events.rows(events.days >= setting.start.toordinal())
        daily = max(
            float(np.mean(shown.values[:14][np.cumsum(shown.spans[:14]) <= max(14, shown.spans[0])]) / shown.spans[0]),
            least / 14,
        )
        share = max(largest, 20 * least) / (_WAVE_SHARE * setting.population)
        # A short history may be only the foot of its wave, which has then used up few of the susceptible.
        share = max(min(share * np.clip(365 / setting.history.days, 1, 20), 0.45), share)
        most = 1 if events.whole and share < 0.5 else 1000 * share
        model = model.changing(
            "reported",
            bounds=(share / 20, most),
            guess=share,
            prior=Prior(distribution="lognormal", mean=share, sd=0.3 * share),
        )
        model = model.changing(
            "initial_reports",
            bounds=(daily / 1000, daily * 100),
            guess=daily,
            prior=Prior(distribution="lognormal", mean=1.5 * daily, sd=2 * daily),
        )
        if setting.history.step == "month":
            model = model.changing("beta", interval_days=30)
    return with_intervals(model, options, setting)


SEIRS = replace(
    build("seirs", _DOCUMENT, DEFAULT_LIMITS),
    specialise=_specialise,
    default_days=113,
    by_week=True,
    example={"region": "Lazio"},
)
