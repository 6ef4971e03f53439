"""Finding the posterior's highest point, given only bounds."""

from collections.abc import Sequence

import numpy as np

from epifit.fitting.fit import Fit, Piece
from epifit.fitting.likelihood.laws import OVERDISPERSION
from epifit.fitting.likelihood.posterior import Posterior
from epifit.fitting.optimisers.least_squares import least_squares
from epifit.fitting.optimisers.search import Search
from epifit.support.arrays import Array
from epifit.support.progress import Progress

_SCATTERED, _STARTS, _ROUGH_ITERATIONS = 512, 4, 25
_TRIED_OVERDISPERSIONS = np.geomspace(1e-5, 10, 31)
_LEAST_GAIN = 0.01  # of twice the log-likelihood
_RETRIES = 3


def fit_mode(problem: Posterior, search: Search, progress: Progress) -> Fit:
    """The best of many scattered points are led towards the data by a forgiving likelihood,
    and then by the true one.
    """
    starts = [problem.layout.x]
    if len(problem.lower):
        problem.rough = True
        starts = [
            least_squares(problem, [x], progress.part(0, 0.3).share(number, _STARTS), _ROUGH_ITERATIONS, 1e-2).x
            for number, x in enumerate(_scattered(problem, search.rng))
        ]
        starts = _distinct(starts, problem)
        problem.rough = False
        starts = [_with_best_overdispersion(problem, x) for x in starts]
    _weigh(problem, starts[0])
    optimum = search(problem, starts, progress.part(0.3, 0.9))
    for number in range(_RETRIES):
        if (better := _with_best_overdispersion(problem, optimum.x)) is optimum.x:
            break
        optimum = least_squares(problem, [better], progress.part(0.9, 1).share(number, _RETRIES))
    for number in range(2 if problem.likelihood == "normal" and problem.has_priors else 0):
        _weigh(problem, optimum.x)
        optimum = least_squares(problem, [optimum.x], progress.part(0.9, 1).share(number, 2))
    _weigh(problem, optimum.x)
    piece = Piece(problem, optimum)
    return Fit(problem.system, piece.layout, [piece])


def _with_best_overdispersion(problem: Posterior, x: Array) -> Array:
    """The point itself, unless another φ fits better. Near 0 the likelihood is too flat in φ for a descent to leave."""
    names = [name for name, _ in problem.layout.labels]
    if problem.likelihood != "negative_binomial" or OVERDISPERSION.name not in names:
        return x
    row = names.index(OVERDISPERSION.name)
    trials = np.repeat(x[:, None], len(_TRIED_OVERDISPERSIONS) + 1, axis=1)
    trials[row, 1:] = np.clip(_TRIED_OVERDISPERSIONS, problem.lower[row], problem.upper[row])
    costs = problem.costs(trials)
    best = int(costs.argmin())
    return trials[:, best].copy() if costs[best] < costs[0] - _LEAST_GAIN else x


def _weigh(problem: Posterior, x: Array) -> None:
    """Set a normal error's σ to that of the residuals."""
    if problem.likelihood == "normal":
        squares = float(np.square(problem.terms(x[:, None]).data).sum())
        problem.sigma *= float(np.sqrt(max(squares, 1e-18) / problem.count)) if np.isfinite(squares) else 1


def _scattered(problem: Posterior, rng: np.random.Generator) -> list[Array]:
    """Each parameter is drawn evenly, or over six decades, or near its prior. All of its intervals start alike."""
    count = _SCATTERED * max(len({name for name, _ in problem.layout.labels}) // 2, 1)
    drawn = {}
    for name, slots in problem.layout.slots.items():
        shares = np.where(
            rng.random(count) < 0.5, rng.random(count), 10 ** rng.uniform(-6 if slots.upper > 100 else -3, 0, count)
        )
        drawn[name] = slots.lower + (slots.upper - slots.lower) * shares
        if slots.prior:
            near = slots.prior.mean + (slots.prior.sd or slots.prior.mean) * rng.normal(0, 0.7, count)
            drawn[name] = np.where((near > slots.lower) & (near < slots.upper), near, drawn[name])
        if name == OVERDISPERSION.name:
            drawn[name][:] = slots.value[0]
    points = np.array([drawn[name] for name, _ in problem.layout.labels])
    best = np.argsort(problem.costs(points), kind="stable")[: 1 if problem.walks else _STARTS - 1]
    return [problem.layout.x, *(points[:, column].copy() for column in best)]


def _distinct(points: Sequence[Array], problem: Posterior) -> list[Array]:
    """Best first, without those that came to the same cost, or that are far worse."""
    costs = problem.costs(np.transpose(points))
    order = np.argsort(costs, kind="stable")
    kept = [
        k for k, before in zip(order[1:], order, strict=False) if 1.002 * costs[before] < costs[k] < 2 * costs[order[0]]
    ]
    return [points[k] for k in (order[0], *kept)]
