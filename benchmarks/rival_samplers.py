"""NumPyro's NUTS and emcee on one case of the boarding school, and JAX on a batch of SEIR runs.

It runs in their own environment, reads the counts as JSON from its argument, and prints the samplers' rates as JSON.
Then it times the batch once for each line of its input, so that both sides of that race can take turns.
"""

import json
import sys
import time

import emcee
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from arviz_stats.base import array_stats
from scipy import integrate, stats

jax.config.update("jax_enable_x64", True)
COUNTS, N = np.array(json.loads(sys.argv[1])), 763


def runge_kutta(slopes, state, days, steps):
    def step(y, _):
        k = slopes(y)
        l = slopes(y + k / (2 * steps))  # noqa: E741
        m = slopes(y + l / (2 * steps))
        y = y + (k + 2 * l + 2 * m + slopes(y + m / steps)) / (6 * steps)
        return y, y

    return jax.lax.scan(step, state, length=days * steps)[1][steps - 1 :: steps]


def school():
    beta = numpyro.sample("beta", dist.TruncatedNormal(2, 1, low=0, high=10))
    gamma = numpyro.sample("gamma", dist.TruncatedNormal(0.4, 0.5, low=0, high=10))
    phi = numpyro.sample("phi", dist.Exponential(5))

    def slopes(y):
        return jnp.array([-beta * y[0] * y[1] / N, (beta * y[0] / N - gamma) * y[1]])

    ill = runge_kutta(slopes, jnp.array([N - 1.0, 1]), len(COUNTS), 5)[:, 1]
    numpyro.sample("seen", dist.NegativeBinomial2(jnp.maximum(ill, 1e-9), 1 / phi), obs=COUNTS)


def draws_by_nuts(key):
    chain = numpyro.infer.MCMC(numpyro.infer.NUTS(school), num_warmup=500, num_samples=1500, progress_bar=False)
    chain.run(key)
    return list(chain.get_samples(group_by_chain=True).values())


def nuts(draws=draws_by_nuts):
    return [np.array(each) for each in draws(jax.random.key(0))]


def compiled_nuts():
    """MCMC.run compiles again at each call, so the whole run is compiled as one function."""
    draws = jax.jit(draws_by_nuts)
    nuts(draws)
    return lambda: nuts(draws)


def density(x):
    beta, gamma, phi = x
    if min(x) <= 0:
        return -np.inf
    path = integrate.odeint(
        lambda y, _: (-beta * y[0] * y[1] / N, (beta * y[0] / N - gamma) * y[1]),
        (N - 1, 1),
        np.arange(len(COUNTS) + 1),
        rtol=1e-5,
    )
    likelihood = stats.nbinom.logpmf(COUNTS, 1 / phi, 1 / (1 + phi * np.maximum(path[1:, 1], 1e-9))).sum()
    return likelihood - (beta - 2) ** 2 / 2 - 2 * (gamma - 0.4) ** 2 - 5 * phi


def ensemble():
    sampler = emcee.EnsembleSampler(16, 3, density)
    sampler.run_mcmc(np.random.default_rng(0).normal(1, 0.02, (16, 3)) * [1.7, 0.5, 0.1], 1500)
    return sampler.get_chain(discard=200).T


def rate(sampler):
    begun, draws = time.perf_counter(), sampler()
    return min(float(array_stats.ess(each)) for each in draws) / (time.perf_counter() - begun)


@jax.jit
@jax.vmap
def seir(beta):
    def slopes(y):
        infections = beta * y[0] * y[2] / 1e6
        return jnp.array([-infections, infections - 0.3 * y[1], 0.3 * y[1] - 0.1 * y[2], 0.1 * y[2]])

    return runge_kutta(slopes, jnp.array([1e6 - 100, 0, 100, 0]), 35, 1)


def batch():
    betas, seconds = jnp.linspace(0.2, 0.6, 1024), []
    for _ in range(50):
        begun, last = time.perf_counter(), seir(betas).block_until_ready()
        seconds.append(time.perf_counter() - begun)
    return float(np.median(seconds)) / len(betas), float(last[-1, -1, 2])


print(json.dumps({"NUTS": rate(nuts), "compiled NUTS": rate(compiled_nuts()), "emcee": rate(ensemble)}), flush=True)
for _ in sys.stdin:
    print(json.dumps(batch()), flush=True)
