"""Every continuous model's equations, written out again with no help from the declarations, and solved by LSODA."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator


def transmission(name, p, options):
    """β(t, k), where k is the interval."""
    if name == "seird_rm":
        return lambda t, _: p["beta"] * (1 - p["rho"] * (t - 10) / t if t > 10 else 1)
    if name == "seir_sd":
        days, values = zip(*options["knots"].items(), strict=True)
        curve = PchipInterpolator(days, values)
        return lambda t, _: p["beta"] * curve(np.clip(t, days[0], days[-1]))
    if name in ("fseird", "adaptive_seird"):
        length, rho = options.get("interval_days", 0), np.atleast_1d(p["rho"])

        def kept(t, k):
            since = t - k * length
            return 1 - rho[k] * since / (t + 1) if options["forcing"] == "rational" else np.exp(-rho[k] * since)

        levels = p["beta"] * np.cumprod([1, *(kept((k + 1) * length, k) for k in range(len(rho)))])
        return lambda t, k: levels[k] * kept(t, k)
    beta = np.atleast_1d(p["beta"])
    return lambda t, k: beta[k] * (1 + p.get("seasonality", 0) * np.cos(2 * np.pi * t / options.get("period_days", 1)))


def slopes(name, y, beta, p):
    total = sum(y)
    if name == "sica":
        s, i, c, a = y
        new = beta * (i + p["eta_c"] * c + p["eta_a"] * a) / total * s
        return [
            p["recruitment"] - new - p["mu"] * s,
            new - (p["rho"] + p["phi"] + p["mu"]) * i + p["alpha"] * a + p["omega"] * c,
            p["phi"] * i - (p["omega"] + p["mu"]) * c,
            p["rho"] * i - (p["alpha"] + p["mu"] + p["d"]) * a,
        ]
    latent = "alpha" in p
    i = y[2 if latent else 1]
    new = beta * y[0] * i / total
    if "f" in p:
        exits = [(1 - p["f"]) * i / p["infectious_days"], p["f"] * i / p["infectious_days"]]
    else:
        exits = [p[rate] * i for rate in ("gamma", "gamma_r", "gamma_d") if rate in p]
    if name == "sis":
        return [exits[0] - new, new - exits[0]]
    ill = [new - p["alpha"] * y[1], p["alpha"] * y[1] - sum(exits)] if latent else [new - sum(exits)]
    change = np.array([-new, *ill, *exits]) - p.get("mu", 0) * y
    change[0] += p.get("nu", 0) * total
    return change


def solve(name, state, days, p, options):
    """[compartment, day], restarted at each day on which a formula changes."""
    beta, length = transmission(name, p, options), options.get("interval_days", days)
    count = max(np.size(value) for value in p.values())
    edges = sorted({0, 10, days, *range(0, count * length, length), *options.get("knots", ())})
    columns = [np.array(state, float)[:, None]]
    for first, last in pairwise(edges):
        k = min(first // length, count - 1)
        own = {key: value[k] if isinstance(value, list) else value for key, value in p.items()}
        run = solve_ivp(
            lambda t, y, k=k, own=own: slopes(name, y, beta(t, k), own),
            (first, last), columns[-1][:, -1], "LSODA", np.arange(first + 1, last + 1), rtol=1e-11, atol=1e-14,
        )  # fmt: skip
        columns.append(run.y)
    return np.hstack(columns)
