"""This module estimates how many reports the susceptible have left to give, which the data seldom settle.

Let K be the number of reports that everyone would give if they were all infected: the population times the share that
is reported. Past reports C have made people immune, for a year on average. Then

    R(t) = β(t) (1 − C(t)/K).

A wave that slows can be running out of people, with a small K, or can have a falling β. So each K gets the likelihood
of the past R if log β is a random walk, and each path of a scenario draws its own from this posterior.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp

from epifit.data.periods import DAYS_IN, WEEK
from epifit.preprocessing.cleaned import Cleaned
from epifit.reproduction.generation_interval import noise_share
from epifit.support.arrays import TRACE, Array, interpolated

IMMUNITY_DAYS = 365.0
STILL_IMMUNE = np.exp(-1 / IMMUNITY_DAYS)  # from one day to the next
HISTORY_MULTIPLE = 50  # with no population, K is at most so many times the most that the series shows to be immune

_HIGHEST_ATTACK = 0.9  # the share of K that has ever been immune at once
_LEAST_REPORTED = 0.001  # share of infections
_PRIOR_KEPT = 0.15  # a season that ends looks much like immunity, so this share of the posterior stays the prior
_WEEKLY_STEPS, _OVERDISPERSIONS = (0.01, 0.03, 0.08, 0.2), (0.0002, 0.003, 0.03)  # of log β, and φ; averaged over
_LEAST_PERIODS, _JUDGED_PERIODS = 3, 39  # weeks or months
_LEAST_EVENTS = 5  # in a period whose R is read
_RUN_IN_PERIODS = 2  # at most, before the first whose R is read, while infectiousness builds up
_LEAST_IMMUNE = 1e-100  # of a series that is always 0
_GRID = 80  # values of K
_GROUPS = 25  # of paths of a like size, which share a posterior for K's place between its bounds


@dataclass(frozen=True)
class Susceptible:
    immune: float  # C at the origin
    pools: Array  # K, by path
    allowed: Array  # the lowest and the highest K of the paths of middling size
    of_population: bool  # or else K is bounded by the series' own history


def susceptible(cleaned: Cleaned, weights: Array, paths: Array, population: int | None) -> Susceptible:
    """`paths` are the reports that each K must be able to give, as [day, path]. A rate or a level has no population."""
    incidence = np.maximum(interpolated(cleaned.daily), 0)
    immune = _immune(incidence, 0.0)
    shown = max(immune.max(), TRACE * paths.max(), _LEAST_IMMUNE)
    needed = np.maximum(_immune(paths, immune[-1]).max(axis=0, initial=0), shown) / _HIGHEST_ATTACK
    of_population = bool(population and cleaned.unit and cleaned.additive and shown < population)
    if population and of_population:
        most = np.full(len(needed), float(population))
        least = np.clip(needed, _LEAST_REPORTED * population, population)
    else:
        least, most = needed, HISTORY_MULTIPLE * needed
    groups = np.sort(np.argsort(needed, kind="stable").reshape(_GROUPS, -1), axis=1)  # their paths, in random order
    grid = np.geomspace(np.median(least[groups], axis=1), np.median(most[groups], axis=1), _GRID, axis=1)
    likelihoods = _log_likelihoods(cleaned, incidence, immune, weights, grid)
    posterior = np.exp(likelihoods - logsumexp(likelihoods, axis=1, keepdims=True))
    reached = np.cumsum((1 - _PRIOR_KEPT) * posterior + _PRIOR_KEPT / _GRID, axis=1)
    levels = (np.arange(groups.shape[1]) + 0.5) / groups.shape[1]
    places = np.empty(len(needed))
    places[groups] = [np.searchsorted(cumulative, levels) / (_GRID - 1) for cumulative in reached]
    pools = least * (most / least) ** places
    return Susceptible(float(immune[-1]), pools, pools[groups[_GROUPS // 2, [0, -1]]], of_population)


def _immune(incidence: Array, before: float) -> Array:
    """Give C on each day."""
    immune = np.empty(incidence.shape)
    for day, infected in enumerate(incidence):
        immune[day] = STILL_IMMUNE * (immune[day - 1] if day else before) + infected
    return immune


def _log_likelihoods(cleaned: Cleaned, incidence: Array, immune: Array, weights: Array, pools: Array) -> Array:
    """Give the log-likelihood of each K, by Kalman's filter on log β. Arrays are by [step size and φ, path, K]."""
    days = int(DAYS_IN[cleaned.stride])
    run_in = min(len(weights), _RUN_IN_PERIODS * days)
    periods = min((len(incidence) - run_in) // days, _JUDGED_PERIODS)
    if periods < _LEAST_PERIODS:
        return np.zeros(pools.shape)

    def by_period(daily: Array) -> Array:
        return daily[-periods * days :].reshape(periods, days)

    pressure = np.convolve(np.append(0, incidence), weights)[: len(incidence)]
    cases, infectors = by_period(incidence).sum(axis=1), by_period(pressure).sum(axis=1)
    immune = by_period(immune).mean(axis=1)
    exposed = noise_share(weights, days)
    steps, overdispersions = np.array(list(product(_WEEKLY_STEPS, _OVERDISPERSIONS))).T[:, :, None, None]
    mean, variance = np.zeros(pools.shape), np.full(steps.shape, np.inf)
    log_likelihoods = np.zeros((len(steps), *pools.shape))
    for period in range(periods):
        variance = variance + np.square(steps) * days / WEEK
        if min(cases[period], infectors[period]) <= _LEAST_EVENTS * cleaned.unit:
            continue
        log_beta = np.log(cases[period] / infectors[period]) - np.log1p(-immune[period] / pools)
        noise = exposed * (cleaned.unit / cases[period] + overdispersions)
        if np.isinf(variance).any():  # the first R says only where β starts
            mean, variance = log_beta, noise
            continue
        miss, spread = log_beta - mean, variance + noise
        log_likelihoods -= (np.square(miss) / spread + np.log(spread)) / 2
        mean, variance = mean + variance / spread * miss, variance * noise / spread
    return logsumexp(log_likelihoods, axis=0)
