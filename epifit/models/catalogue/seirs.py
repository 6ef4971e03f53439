"""SEIRS for today's surveillance: any one count or rate, with waning immunity and transmission that wanders."""

from dataclasses import replace

import numpy as np

from epifit.data.series import Reports
from epifit.models.building import build, with_intervals
from epifit.models.declaration import Depletion, Model, Setting
from epifit.models.document import ModelDocument
from epifit.models.options import Options
from epifit.models.priors import Prior
from epifit.support.limits import DEFAULT_LIMITS

NOMINAL_POPULATION = 10_000_000  # where the data have none. Only its product with `reported` matters
_WAVE_DAYS = 91
_WAVE_SHARE = 0.06  # of the population, infected in the data's largest wave: the median before its shape is seen
_SHARE_SIGMA = 2.2  # of that share's logarithm
_MOST_SEEN = 0.25  # a wave with more reports than this for each person counts visits or episodes, and not people
_WIDEST = 300  # times its median, where nothing else bounds `reported`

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
    """The data's own size centres the priors of the share that is reported and of the first reports."""
    if setting.history and "new_cases" in setting.history.reports:
        events = setting.history.events("new_cases")
        totals = np.append(0, np.cumsum(np.maximum(events.values, 0)))
        largest = float((totals[1:] - totals[np.searchsorted(events.days, events.days - _WAVE_DAYS, "right")]).max())
        least = 1.0 if events.whole else 1e-3 * largest or 1.0
        model = _with_reported_share(model, max(largest, 20 * least) / setting.population, events.whole)
        shown = events.rows(events.days >= setting.start.toordinal())
        first_fortnight = shown.values[:14][np.cumsum(shown.spans[:14]) <= max(14, shown.spans[0])]
        daily = max(float(np.mean(first_fortnight) / shown.spans[0]), least / 14)
        model = model.changing(
            "initial_reports",
            bounds=(daily / 1000, daily * 100),
            guess=daily,
            prior=Prior(distribution="lognormal", mean=1.5 * daily, sd=2 * daily),
        )
        if setting.history.step == "month":
            model = model.changing("beta", interval_days=30)
        model = with_intervals(model, options, setting)
        return replace(model, depletion=_depletion(model, shown, setting))
    return with_intervals(model, options, setting)


def _with_reported_share(model: Model, wave: float, counts_people: bool) -> Model:
    """`wave` is the largest wave's reports for each person.

    It may have infected most people, of whom few were seen, and be ending for that reason. Or it may have infected few.
    The prior is wide enough for both, and the shape of the curve then weighs them.
    """
    median = wave / _WAVE_SHARE
    most = 1 if counts_people and wave < _MOST_SEEN else _WIDEST * median
    mean = median * np.exp(_SHARE_SIGMA**2 / 2)
    prior = Prior(distribution="lognormal", mean=mean, sd=mean * np.sqrt(np.expm1(_SHARE_SIGMA**2)))
    return model.changing("reported", bounds=(wave, most), guess=min(median, most / 2), prior=prior)


def _depletion(model: Model, shown: Reports, setting: Setting) -> Depletion:
    """Reports stand in for the infections so far, at the middle of each of β's intervals."""
    beta, immunity_days = model.parameter("beta"), float(model.parameter("immunity_days").guess)
    assert beta.dated and beta.interval_days
    infectious_from = setting.start.toordinal() + np.array(list(beta.dated)) + beta.interval_days / 2
    since = infectious_from[:, None] + float(model.parameter("latent_days").guess) - shown.days
    come_in = np.clip(since / shown.spans + 1, 0, 1)
    immune = (come_in * np.exp(-np.maximum(since, 0) / immunity_days)) @ np.maximum(shown.values, 0)
    return Depletion("beta", "reported", immune / setting.population)


SEIRS = replace(
    build("seirs", _DOCUMENT, DEFAULT_LIMITS),
    specialise=_specialise,
    default_days=113,
    by_week=True,
    example={"region": "Lazio"},
)
