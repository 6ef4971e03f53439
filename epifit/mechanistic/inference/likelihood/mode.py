"""This module finds the posterior's highest point, given only bounds."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from epifit.mechanistic.inference.fit import Fit, Piece
from epifit.mechanistic.inference.layout import Slots
from epifit.mechanistic.inference.likelihood.distributions import is_spread
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.optimisers.least_squares import least_squares
from epifit.mechanistic.inference.optimisers.search import Search
from epifit.support.arrays import Array, Integers
from epifit.support.progress import Progress

_SCATTERED = 512  # points for each two parameters
_STARTS = 4
_ROUGH_ITERATIONS, _ROUGH_TOLERANCE = 25, 1e-2
_SAME_COST, _FAR_WORSE = 1.002, 2  # factors on a start's cost
_DECADES, _DECADES_OF_A_COUNT = 3, 6  # below its upper bound, over which a parameter is also drawn
_LARGEST_RATE = 100  # a parameter with a higher bound is a count of people
_NEAR_PRIOR = 0.7  # of its deviation
_LEAST_SQUARES = 1e-18
_TRIED_OVERDISPERSIONS = np.geomspace(1e-5, 10, 31)
_TRIED_SPREADS = 61  # over its bounds
_LEAST_GAIN = 0.01  # of twice the log-likelihood
_RETRIES = 3  # with other spreads
_REWEIGHINGS = 2  # of the priors against a normal error, whose σ depends on the fit
_SEARCH_STARTS, _SEARCH_ENDS = 0.3, 0.9  # shares of the progress
_SCATTERING_SHARE = 0.3  # of the progress before the search


def fit_mode(problem: Posterior, search: Search, progress: Progress) -> Fit:
    starts = _starts(problem, search.rng, progress.part(0, _SEARCH_STARTS))
    _weigh(problem, starts[0])
    optimum = search(problem, starts, progress.part(_SEARCH_STARTS, _SEARCH_ENDS))
    polishing = progress.part(_SEARCH_ENDS, 1)
    for number in range(_RETRIES):
        better = _with_best_spreads(problem, optimum.x)
        if better is optimum.x:
            break
        optimum = least_squares(problem, [better], polishing.share(number, _RETRIES))
    if problem.is_least_squares and problem.has_priors:
        for number in range(_REWEIGHINGS):
            _weigh(problem, optimum.x)
            optimum = least_squares(problem, [optimum.x], polishing.share(number, _REWEIGHINGS))
    _weigh(problem, optimum.x)
    piece = Piece(problem, optimum)
    return Fit(problem.system, piece.layout, [piece])


def _starts(problem: Posterior, rng: np.random.Generator, progress: Progress) -> list[Array]:
    """Give the best of many scattered points, led towards the data by a forgiving likelihood."""
    if not len(problem.lower):
        return [problem.layout.x]
    problem.rough = True
    scattering, leading = progress.part(0, _SCATTERING_SHARE), progress.part(_SCATTERING_SHARE, 1)
    led = [
        least_squares(problem, [x], leading.share(number, _STARTS), _ROUGH_ITERATIONS, _ROUGH_TOLERANCE).x
        for number, x in enumerate(_scattered(problem, rng, scattering))
    ]
    starts = _distinct(led, problem)
    problem.rough = False
    return [_with_best_spreads(problem, x) for x in starts]


def _with_best_spreads(problem: Posterior, x: Array) -> Array:
    """Give the point itself, unless another spread fits better.

    Near 0 the likelihood is too flat in φ for a descent.
    """
    distributions = {target.spread: target.distribution for target in problem.targets}
    for row, (name, _) in enumerate(problem.layout.labels):
        if name in distributions:
            lower, upper = problem.lower[row], problem.upper[row]
            is_phi = distributions[name] == "negative_binomial"
            tried = _TRIED_OVERDISPERSIONS if is_phi else np.geomspace(lower, upper, _TRIED_SPREADS)
            trials = np.repeat(x[:, None], len(tried) + 1, axis=1)
            trials[row, 1:] = np.clip(tried, lower, upper)
            costs = problem.costs(trials)
            best = int(costs.argmin())
            x = trials[:, best].copy() if costs[best] < costs[0] - _LEAST_GAIN else x
    return x


def _weigh(problem: Posterior, x: Array) -> None:
    """Set a normal error's σ to that of the residuals."""
    if problem.is_least_squares:
        squares = float(np.square(problem.terms(x[:, None]).data).sum())
        problem.sigma *= float(np.sqrt(max(squares, _LEAST_SQUARES) / problem.count)) if np.isfinite(squares) else 1


def _scattered(problem: Posterior, rng: np.random.Generator, progress: Progress) -> list[Array]:
    """Give the layout's own values, and the best of many random points. All of a parameter's intervals start alike."""
    names = [name for name, _ in problem.layout.labels]
    count = _SCATTERED * max(len(set(names)) // 2, 1)
    every_slot = ((name, _drawn(slots, count, rng)) for name, slots in problem.layout.slots.items())
    drawn = {name: values for name, values in every_slot if name in names}
    for name in filter(is_spread, drawn):
        drawn[name][:] = problem.layout.slots[name].value[0]

    def points(columns: slice | Integers) -> Array:
        return np.array([drawn[name][columns] for name in names])

    costs = np.empty(count)
    for some in problem.pieces_of(count):
        costs[some] = problem.costs(points(some))
        progress(some.stop / count)
    kept = 1 if problem.walks else _STARTS - 1  # a random walk has many values, which makes each descent slow
    best = np.argsort(costs, kind="stable")[:kept]
    return [problem.layout.x, *points(best).T.copy()]


def _drawn(slots: Slots, count: int, rng: np.random.Generator) -> Array:
    """Draw a value, near the prior if there is one.

    Otherwise half are even over the range, and half even over its logarithm.
    """
    decades = _DECADES_OF_A_COUNT if slots.upper > _LARGEST_RATE else _DECADES
    evenly = rng.random(count) < 1 / 2
    shares = np.where(evenly, rng.random(count), 10 ** rng.uniform(-decades, 0, count))
    values = slots.lower + (slots.upper - slots.lower) * shares
    if not slots.prior:
        return values
    deviation = slots.prior.sd or slots.prior.mean
    near = slots.prior.mean + deviation * rng.normal(0, _NEAR_PRIOR, count)
    return np.where((near > slots.lower) & (near < slots.upper), near, values)


def _distinct(points: Sequence[Array], problem: Posterior) -> list[Array]:
    """Give the points best first, without those that came to the same cost, or that are far worse."""
    costs = problem.costs(np.transpose(points))
    order = np.argsort(costs, kind="stable")
    far_worse = _FAR_WORSE * costs[order[0]]
    others = [start for better, start in pairwise(order) if _SAME_COST * costs[better] < costs[start] < far_worse]
    return [points[start] for start in (order[0], *others)]
