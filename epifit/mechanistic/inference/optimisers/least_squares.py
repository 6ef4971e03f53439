"""This is bounded trust-region least squares, in Levenberg and Marquardt's form.

Each iteration is two calls of the integrator: one for the Jacobian, and one that tries several
sizes of the trust region at once. SciPy's loop tries one at a time, around an SVD.
"""

from collections.abc import Sequence

import numpy as np

from epifit.mechanistic.inference.problem import Optimum, Problem
from epifit.support.arrays import Array, compiled
from epifit.support.progress import Progress

ITERATIONS = 300
TOLERANCE = 1e-5  # converged when `_PATIENCE` iterations together gain less than this share of the cost

_PATIENCE = 3  # iterations
_HEAT = 12  # iterations that every start gets before the weaker ones are dropped
_CATCHING_UP = 10  # a start is dropped if so many times its gain in `_PATIENCE` iterations would not reach the leader
_HALFWAY = 20  # the iteration at which half of the progress is shown
_DAMPINGS = np.array([0.03, 0.2, 1.0, 6.0, 50.0])  # the factors on the last damping that are tried side by side
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-12, 1e6
_DAMPING_LEAP = 3e3  # past all of those, when none of them gains
_CURVATURE_KEPT = 0.7  # from one iteration to the next
_ROUNDING = 1e-22  # a cost this small beside the data's sum of squares is rounding error
_ACTIVE_SET_ROUNDS = 8
_LEAST_PIVOT = 1e-15  # over its diagonal entry


class _Descent:
    def __init__(self, problem: Problem, x: Array, tolerance: float) -> None:
        self.problem, self.x, self.tolerance = problem, x, tolerance
        self.damping, self.scale = _FIRST_DAMPING, np.zeros(len(x))
        self.gains: list[float] = []
        self.cost, self.done = np.inf, False
        self.floor = _ROUNDING * float(np.square(problem.observed * problem.weights).sum())

    @property
    def recent_gain(self) -> float:
        return sum(self.gains[-_PATIENCE:])

    def step(self) -> None:
        problem, x = self.problem, self.x
        residuals, jacobian = problem.linearise(x)
        with np.errstate(all="ignore"):
            gradient, curvature = residuals @ jacobian, jacobian.T @ jacobian
        if not np.isfinite(curvature).all():
            self.done = True
            return
        # Remembering past curvature stops a parameter from leaping when it goes flat for a moment.
        self.scale = np.maximum(_CURVATURE_KEPT * self.scale, curvature.diagonal())
        while True:
            trials = _trials(curvature, gradient, self.scale, self.damping * _DAMPINGS, x, problem.lower, problem.upper)
            costs = problem.costs(trials)
            best = int(costs.argmin())  # lane 0 is x itself, on the same steps as its rivals
            if best or self.damping > _MOST_DAMPING:
                break
            self.damping *= _DAMPING_LEAP
        self.x, self.cost = trials[:, best].copy(), float(costs[best])
        self.damping = max(self.damping * _DAMPINGS[best - 1], _LEAST_DAMPING)
        self.gains.append(float(costs[0]) - self.cost)
        stalled = len(self.gains) >= _PATIENCE and self.recent_gain <= self.tolerance * self.cost
        self.done = not best or stalled or self.cost <= self.floor


def least_squares(
    problem: Problem,
    starts: Sequence[Array],
    progress: Progress,
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
) -> Optimum:
    """Give the best of the descents from several starts. One that could not catch the leader at its pace is dropped."""
    descents = [_Descent(problem, x, tolerance) for x in starts]
    running = descents
    for iteration in range(1, iterations + 1):
        for descent in running:
            descent.step()
        lead = min(descent.cost for descent in descents)
        running = [descent for descent in running if not descent.done]
        if iteration >= _HEAT:
            running = [descent for descent in running if descent.cost - _CATCHING_UP * descent.recent_gain <= lead]
        progress(iteration / (iteration + _HALFWAY))
        if not running:
            break
    best = min(descents, key=lambda descent: descent.cost)
    return Optimum(best.x, best.cost, best.done and np.isfinite(best.cost).item())


@compiled
def _trials(
    curvature: Array, gradient: Array, scale: Array, dampings: Array, x: Array, lower: Array, upper: Array
) -> Array:
    """Give x, then for each damping the Gauss-Newton point within the bounds, by an active set."""
    n = len(x)
    trials = np.empty((n, len(dampings) + 1))
    factor, solution, step = np.empty((n, n)), np.empty(n), np.empty(n)
    free, pinned = np.empty(n, np.int64), np.empty(n, np.bool_)
    for i in range(n):
        trials[i, 0] = x[i]
    for lane in range(len(dampings)):
        for i in range(n):
            step[i] = 0.0
            outward = (x[i] <= lower[i] and gradient[i] > 0) or (x[i] >= upper[i] and gradient[i] < 0)
            pinned[i] = outward or scale[i] <= 0
        for _ in range(_ACTIVE_SET_ROUNDS):
            count = 0
            for i in range(n):
                if not pinned[i]:
                    free[count], step[i] = i, 0.0
                    count += 1
            for a in range(count):
                i = free[a]
                solution[a] = -gradient[i] - _dot(curvature[i], step, n)
                for b in range(a + 1):
                    factor[a, b] = curvature[i, free[b]]
                factor[a, a] += dampings[lane] * scale[i]
            _solve(factor, solution, count)
            inside = True
            for a in range(count):
                i = free[a]
                step[i] = min(max(solution[a], lower[i] - x[i]), upper[i] - x[i])
                if step[i] != solution[a]:
                    pinned[i], inside = True, False
            if inside:
                break
        for i in range(n):
            trials[i, lane + 1] = min(max(x[i] + step[i], lower[i]), upper[i]) if np.isfinite(step[i]) else x[i]
    return trials


@compiled
def _solve(matrix: Array, vector: Array, n: int) -> None:
    """Apply Cholesky's method in place, on the lower triangle of the leading n rows."""
    for i in range(n):
        row = matrix[i]
        for j in range(i):
            row[j] = (row[j] - _dot(row, matrix[j], j)) / matrix[j, j]
        row[i] = np.sqrt(max(row[i] - _dot(row, row, i), _LEAST_PIVOT * row[i]))
        vector[i] = (vector[i] - _dot(row, vector, i)) / row[i]
    for i in range(n - 1, -1, -1):
        vector[i] /= matrix[i, i]
        for j in range(i):
            vector[j] -= matrix[i, j] * vector[i]


@compiled
def _dot(a: Array, b: Array, n: int) -> float:
    even = odd = 0.0  # two chains of additions run side by side
    for i in range(0, n - 1, 2):
        even += a[i] * b[i]
        odd += a[i + 1] * b[i + 1]
    return even + odd + (a[n - 1] * b[n - 1] if n % 2 else 0.0)
