"""The particle filter and its posterior, beside the exact ones of an outbreak that is small enough to list."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from epifit.data.named import NamedData
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.inference.particles.resampling import drawn_again
from epifit.mechanistic.inference.particles.sampling import variance_of
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.progress import Progress
from tests.support.files import read
from tests.support.fits import codes, fit, planned
from tests.support.outbreaks import FIRST_DAY, SMALL, WARD, outbreak_data, particle_filter, reported_outbreak

PEOPLE, REPORTS = 14, [1, 0, 2, 1, 0, 0, 1, 0, 0, 0]
FIT = {"model": WARD, "start": FIRST_DAY, "stochastic": True}


@dataclass
class Exact:
    """The forward algorithm over every (S, I)."""

    beta: float

    def __post_init__(self):
        states = [(s, i) for s, i in product(range(PEOPLE + 1), repeat=2) if s + i <= PEOPLE]
        rates = np.zeros((len(states), len(states)))
        for row, (s, i) in enumerate(states):
            for target, rate in (((s - 1, i + 1), self.beta * s * i / PEOPLE), ((s, i - 1), SMALL["gamma"] * i)):
                if rate:
                    rates[row, states.index(target)] = rate
        self.day = expm(rates - np.diag(rates.sum(axis=1)))
        susceptible, self.infectious = np.transpose(states)
        means = SMALL["seen"] * np.maximum(susceptible[:, None] - susceptible, 0)
        self.weights = np.eye(len(states))[states.index((PEOPLE - 2, 2))]
        for count in REPORTS:
            self.weights = self.weights @ (self.day * stats.poisson.pmf(count, means))
        self.likelihood = self.weights.sum()

    def over_after(self, days):
        return (self.weights @ np.linalg.matrix_power(self.day, days))[self.infectious == 0].sum() / self.likelihood


@pytest.mark.parametrize("beta", [0.3, 1.1])
def test_the_estimate_of_the_likelihood_is_unbiased(beta):
    vectors = beta * (1 + 1e-6 * np.arange(1500))[None]
    estimates = np.exp(particle_filter(REPORTS, people=PEOPLE).log_likelihoods(vectors, 64))
    assert abs(estimates.mean() - Exact(beta).likelihood) < 4 * stats.sem(estimates) < 0.1 * estimates.mean()


def test_the_posterior_and_the_chance_that_it_is_over_are_the_exact_ones():
    betas = np.arange(0.11, 1.5, 0.02)
    exact = [Exact(beta) for beta in betas]
    chances = np.array([each.likelihood for each in exact]) / sum(each.likelihood for each in exact)
    outcome = fit(outbreak_data(REPORTS, PEOPLE), **FIT, draws=1500)
    drawn = [(outcome.tables.draws["beta"] < edge).mean() for edge in betas + 0.01]
    assert drawn == pytest.approx(chances.cumsum(), abs=0.04)
    for days in (0, 7, 21):
        assert outcome.forecast.over[days] == pytest.approx(
            chances @ [each.over_after(days) for each in exact], abs=0.05
        )
    sampling = outcome.result.sampling
    assert sampling.ess >= 1500 and sampling.r_hat < 1.03 and sampling.log_likelihood_variance < 1.5
    assert outcome.result.indicators.probability_over == outcome.forecast.over[0]
    assert "small_outbreak" not in codes(outcome)


def test_with_every_parameter_given_it_still_filters():
    outcome = fit(outbreak_data(REPORTS, PEOPLE), **FIT, parameters={"beta": {"value": 0.5}}, particles=100)
    assert outcome.forecast.over[0] == pytest.approx(Exact(0.5).over_after(0), abs=0.05)
    assert outcome.result.fit.log_likelihood == pytest.approx(np.log(Exact(0.5).likelihood), abs=0.2)
    assert outcome.result.sampling.particles == 104 and outcome.result.parameter_intervals == {}


def test_the_variance_is_that_of_a_normal_error_and_a_failed_filter_hardly_moves_it():
    estimates = np.random.default_rng(0).normal(-100, 1.2, (4000, 3))
    assert variance_of(estimates) == pytest.approx(1.44, rel=0.06)
    estimates[:40] = -np.inf
    assert variance_of(estimates) == pytest.approx(1.44, rel=0.1)
    assert variance_of(estimates[:40]) == np.inf


def test_a_vectors_estimate_does_not_depend_on_its_batch():
    own, vectors = particle_filter(REPORTS, people=PEOPLE), np.array([[0.3, 0.9, 0.5]])
    assert own.log_likelihoods(vectors, 32)[2] == own.log_likelihoods(vectors[:, 2:], 32)[0]
    assert own.log_likelihoods(vectors, 32, repeat=1)[2] != own.log_likelihoods(vectors, 32)[2]


def test_delays_weeks_inputs_and_levels_are_weighed_as_without_chance(monkeypatch):
    """With no resampling, each particle's weights must add up to the likelihood of its whole course."""
    rows = [["date", "new_cases", "new_deaths", "active", "effort"]]
    for day in range(1, 29):
        deaths = day // 7 if day % 7 == 0 else ""
        rows.append([FIRST_DAY + timedelta(days=day), day % 4, deaths, day if day % 5 == 0 else "", 1 + day % 3])
    observes = {"new_cases": "effort * onset + 0.1", "new_deaths": "delay(onset / 9, 6 * beta, 2)", "active": "I + 1"}
    data = read(rows, population=600, kinds={"effort": "covariate"})
    own = particle_filter(data, WARD | {"observes": observes, "inputs": ["effort"], "initial": {"I": 20}})
    weights = []
    monkeypatch.setattr(
        "epifit.mechanistic.inference.particles.filtering.drawn_again",
        lambda each, *_: weights.append(each) or np.arange(len(each)),
    )
    vectors = np.array([[0.4, 0.6]])
    course = own.courses(vectors, 8)
    posterior = own.posterior
    expected = posterior.expected(Run(posterior.system, posterior.layout.values(vectors), course))
    by_series = (stats.poisson.logpmf(each.values[:, None], mean) for each, mean in zip(posterior.targets, expected))  # noqa: B905
    for vector, whole in enumerate(sum(each.sum(axis=0) for each in by_series)):
        assert np.isclose(np.sum(weights, axis=0).reshape(2, 8)[vector], whole).any()


def test_resampling_gives_each_particle_its_share_of_offspring():
    weights, totals = np.array([0, 3.5, np.nan, 0.5, 4, 0, 0, 0] + [0] * 8), np.zeros(2)
    with np.errstate(divide="ignore"):
        counts = [
            np.bincount(drawn_again(np.log(weights), np.full(2, u), totals)[:8], minlength=8) for u in (0.25, 0.75)
        ]
    assert np.mean(counts, axis=0) == pytest.approx(np.nan_to_num(weights[:8]))
    assert totals == pytest.approx([0, -np.inf], abs=1e-9)


def test_a_fit_without_chance_is_far_too_sure_and_says_so():
    data = outbreak_data(reported_outbreak(np.random.default_rng(2), 0.6))
    sure, honest = (fit(data, **FIT | {"stochastic": each}, likelihood="poisson", draws=200) for each in (False, True))
    widths = [each.upper - each.lower for each in (own.result.parameter_intervals["beta"] for own in (sure, honest))]
    assert widths[1] > 3 * widths[0]
    (warning,) = (each for each in sure.result.warnings if each.code == "small_outbreak")
    assert "too narrow" in warning.message and "stochastic" in warning.message


def test_it_shows_its_progress_and_can_be_stopped_between_any_two_batches():
    class Stop(Exception):
        pass

    def listener(fraction, stage):
        seen.append((fraction, stage))
        if len(seen) == stop_at:
            raise Stop

    seen, stop_at, own = [], None, planned(outbreak_data(REPORTS, PEOPLE), **FIT, draws=50)
    run(own, Progress(listener))
    fractions, stages = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions) and {"choosing the particles", "sampling"} <= set(stages)
    assert len(seen) > 2 * len(set(fractions)) > 20
    seen, stop_at = [], len(seen) // 2
    with pytest.raises(Stop):
        run(own, Progress(listener))


def test_reports_that_the_model_cannot_give_are_pointed_out():
    outcome = fit(outbreak_data(REPORTS, PEOPLE), **FIT | {"model": WARD | {"initial": {"I": 0}}}, draws=50)
    assert "impossible_reports" in codes(outcome)


@pytest.mark.parametrize(
    ("fields", "limits", "cause"),
    [
        ({"particles": 5000}, {}, "max_particles"),
        ({"draws": 0}, {}, "no single best fit"),
        ({"stochastic": False, "particles": 8}, {}, "Only a stochastic fit"),
        ({"model": "auto"}, {}, "auto takes no stochastic"),
        ({"model": "gseir"}, {}, "whole days"),
        ({}, {"max_filter_operations": 10**8}, "max_filter_operations"),
        ({}, {"max_particles": 16}, "hardly any run of the model follows the reports"),
    ],
)
def test_what_cannot_be_filtered_is_refused(fields, limits, cause):
    with pytest.raises(InputError, match=cause):
        run(
            plan_on(
                NamedData.of(outbreak_data([0, 40, 0, 0, 60, 0, 1, 90] * 2)),
                CalibrationRequest(**FIT | fields),
                Limits(**limits),
            )
        )


def test_the_trajectory_of_weekly_reports_has_each_weeks_own_median():
    """No day's median is above 0."""
    rows = [[FIRST_DAY + timedelta(weeks=week), count] for week, count in enumerate([2, 3, 2, 3, 2, 3], 1)]
    outcome = fit(read([["date", "new_cases"], *rows], population=600), **FIT, draws=100)
    weeks = {edge: outcome.columns[f"new_cases{edge}"][:6] for edge in ("_lower", "", "_upper")}
    assert weeks[""] == pytest.approx(outcome.columns["observed_new_cases"][:6], abs=1.5)
    assert (weeks["_lower"] > 0).any() and weeks["_upper"].max() < 7
