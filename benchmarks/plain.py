"""What a researcher would write: SciPy's optimisers around odeint, or around a Python loop."""

import time
from datetime import date

import numpy as np
from scipy.integrate import odeint
from scipy.interpolate import PchipInterpolator
from scipy.optimize import dual_annealing, least_squares

from epifit.data.series import RegionData
from epifit.mechanistic.models.catalogue.seir_sd import ITALY_2020


def fseird_exponential(series: RegionData, population: int, interval: int) -> float:
    """The SSE of both phases, from the paper's one start, with 150 iterations."""
    observed = np.array([series.columns[name] for name in ("active", "recovered", "deaths")]).T
    i0, r0, d0 = observed[0]
    first = [population - 11 * i0 - r0 - d0, 10 * i0, i0, r0, d0]
    count = (series.days - 1) // interval
    edges = [*range(0, count * interval, interval), series.days - 1]

    def slopes(y: np.ndarray, t: float, beta: float, alpha: float, f: float, rho: float, since: float) -> list[float]:
        s, e, i, _, _ = y
        new = beta * np.exp(-rho * (t - since)) * s * i / population
        return [-new, new - alpha * e, alpha * e - i / 20, (1 - f) * i / 20, f * i / 20]

    def opening(x: np.ndarray) -> np.ndarray:
        return (odeint(slopes, first, np.arange(15), args=(*x, 0, 0))[:, 2:] - observed[:15]).ravel()

    beta0, alpha0, f0 = least_squares(opening, [0.25, 0.1, 0.1], bounds=([0, 0, 0], [10, 10, 1])).x

    def whole(x: np.ndarray) -> np.ndarray:
        rows, beta = [first], beta0
        for k, (alpha, f, rho) in enumerate(x.reshape(3, count).T):
            days = np.arange(edges[k], edges[k + 1] + 1)
            rows += list(odeint(slopes, rows[-1], days, args=(beta, alpha, f, rho, edges[k]))[1:])
            beta *= np.exp(-rho * (edges[k + 1] - edges[k]))
        return (np.array(rows)[:, 2:] - observed).ravel()

    return (
        2
        * least_squares(
            whole, np.repeat([alpha0, f0, 0.9], count), bounds=(0, np.repeat([10, 1, 5], count)), max_nfev=150
        ).cost
    )


def seir_sd_evaluation(series: RegionData, population: int, best: list[float]) -> tuple[float, float]:
    """The seconds that one evaluation takes, over the bounds, and the SSE that it gives for `best`."""
    days = [(day - date(2020, 2, 24)).days for day in ITALY_2020]
    curve, active = PchipInterpolator(days, list(ITALY_2020.values())), series.columns["active"]
    removed = series.columns["recovered"][0] + series.columns["deaths"][0]
    first = [population - 2 * active[0] - removed, active[0], active[0], removed]

    def slopes(y: np.ndarray, t: float, beta: float, alpha: float, gamma: float) -> list[float]:
        s, e, i, _ = y
        new = curve(min(t, days[-1])) * beta * s * i / population
        return [-new, new - alpha * e, alpha * e - gamma * i, gamma * i]

    def cost(x: np.ndarray) -> float:
        return float(np.square(odeint(slopes, first, np.arange(series.days), args=tuple(x))[:, 2] - active).sum())

    points = np.random.default_rng(0).uniform([0, 1 / 14, 1 / 14], [5, 1 / 3, 1 / 2], (500, 3))
    begun = time.perf_counter()
    for point in points:
        cost(point)
    return (time.perf_counter() - begun) / len(points), cost(np.array(best))


def gseir_annealing(series: RegionData, population: int) -> float:
    cases = series.columns["cases"].tolist()

    def cost(x: np.ndarray) -> float:
        alpha, beta, delta, i, ratio = x
        e, confirmed, total = ratio * i, cases[0], 0.0
        s = population - e - i - confirmed
        for observed in cases[1:]:
            new = beta * s * i / population
            s, e, i, confirmed = (
                s - new - alpha * s,
                e + new - 0.61 * e,
                i + 0.61 * e - delta * i,
                confirmed + delta * i,
            )
            total += (confirmed - observed) ** 2
        return total

    return dual_annealing(cost, [(0, 0.2), (0, 1), (0.1, 1), (1, 5000), (0.7, 2)], seed=0).fun
