"""The one seasonal model, and that forecasts, signals and levels agree with it."""

import numpy as np
import pytest

from epifit.forecasters.auto.panel import Panel
from epifit.preprocessing.seasonality import seasonality
from epifit.preprocessing.seasons import present_season
from epifit.support.ridge import penalty_of, ridge, ridge_posterior
from epifit.surveillance.levels.ranking import levels_of
from epifit.surveillance.signals.recurring import curve_of
from epifit.surveillance.signals.stretch import Stretch
from tests.support.weeks import seasonal, steady, weekly

YEAR = 365.25 / 7


def test_the_curve_is_the_seasons_own_whatever_the_level_does():
    times = np.arange(-311, 1)
    curve = np.cos(2 * np.pi * times / YEAR) + 0.3 * np.sin(4 * np.pi * times / YEAR)
    season = seasonality((5 + times / 200 + curve + np.random.default_rng(0).normal(0, 0.1, 312))[None], YEAR)
    assert season.is_seasonal[0] and season.curve(times)[0] == pytest.approx(curve, abs=0.08)
    assert season.reliability[0, :2].min() > 0.7 > season.reliability[0, 2:5].mean()


def test_noise_seldom_has_a_season_and_one_outbreak_has_none():
    noise = np.log(np.random.default_rng(0).poisson(30, (400, 260)))
    assert seasonality(noise, YEAR).is_seasonal.mean() < 0.04
    one_outbreak = np.log1p(np.repeat([0.0, 200, 0], [120, 15, 125]))
    assert not seasonality(one_outbreak[None], YEAR).coefficients.any()


@pytest.mark.parametrize(
    ("values", "has_a_season"),
    [(seasonal(400), True), (steady(400), False), (np.round(500 + 400 * np.sin(np.arange(400) / 6)), False)],
)
def test_forecasts_signals_and_levels_agree_on_it(values, has_a_season):
    reports = weekly({"a": values}).regions["a"].reports["ill"]
    stretch = Stretch(
        reports.days, reports.spans, reports.values, 1.0 * reports.spans, np.zeros(400), 400, "week", True
    )
    assert Panel.of_levels(reports.values[None], events=True).seasonality.coefficients.any() == has_a_season
    assert curve_of(stretch, np.zeros(400, bool)).values.any() == has_a_season
    assert (levels_of(reports).thresholds is not None) == present_season(reports).yearly == has_a_season


@pytest.mark.parametrize("terms", [1, 2, 23])
def test_the_ridge_solver_agrees_with_numpys(terms):
    rng = np.random.default_rng(terms)
    design, moments, priors = (
        rng.normal(size=(3, terms, 101)),
        rng.normal(size=(3, terms, 2)),
        rng.lognormal(0, 3, terms),
    )
    gram, penalty = design @ design.swapaxes(1, 2), np.diag(1 / priors)
    assert ridge(gram, moments, penalty) == pytest.approx(np.linalg.solve(gram + penalty, moments))
    posterior = ridge_posterior(gram[0], moments[0, :, 0].copy(), penalty_of(priors))
    assert posterior.covariance == pytest.approx(np.linalg.inv(gram[0] + penalty))
    assert posterior.log_determinant == pytest.approx(np.linalg.slogdet(posterior.covariance)[1])
