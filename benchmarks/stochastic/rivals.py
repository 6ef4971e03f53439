"""Other libraries on the outbreaks of `speed.py`. It runs in their own environments, and imports nothing of epifit's.

Each line of its input is a task as JSON, and each line of its output the answer, so that the sides can take turns.
The filters move people by binomial draws in steps of a fixed length, as their own examples do.
"""

import json
import sys
import time
from functools import cache

import numpy as np

STEPS_A_DAY = 4
LEAST_MEAN = 1e-9  # of a report, as in epifit


@cache
def pypomp_model(outbreak_text):
    import jax.numpy as jnp
    import pandas as pd
    import pypomp
    from jax import random
    from jax.scipy.stats import poisson

    outbreak = json.loads(outbreak_text)
    people, infectious, gamma, seen = (outbreak[name] for name in ("people", "infectious", "gamma", "seen"))

    def rinit(theta_, key, covars, t0):
        return {"S": float(people - infectious), "I": float(infectious), "new": 0.0}

    def rproc(X_, theta_, key, covars, t, dt):
        first, second = random.split(key)
        infected = pypomp.random.fast_binomial(first, X_["S"], -jnp.expm1(-theta_["beta"] * X_["I"] / people * dt))
        removed = pypomp.random.fast_binomial(second, X_["I"], -jnp.expm1(-gamma * dt))
        return {"S": X_["S"] - infected, "I": X_["I"] + infected - removed, "new": X_["new"] + infected}

    def dmeas(Y_, X_, theta_, covars, t):
        return poisson.logpmf(Y_["reports"], jnp.maximum(seen * X_["new"], LEAST_MEAN))

    reports = pd.DataFrame({"reports": outbreak["reports"]}, index=np.arange(len(outbreak["reports"])) + 1.0)
    theta = pypomp.PompParameters({"beta": outbreak["beta"]})
    model = pypomp.Pomp(
        reports, theta, ["S", "I", "new"], 0.0, rinit, rproc, dmeas=dmeas, nstep=STEPS_A_DAY, accumvars=["new"]
    )
    return model.to_struct()


def pypomp_filters(outbreak, particles, filters, seed, at_once):
    import jax
    import pypomp.functional

    model, beta = pypomp_model(json.dumps(outbreak)), jax.numpy.array([[outbreak["beta"]]])
    batches = jax.random.split(jax.random.key(seed), (filters // at_once, 1, at_once))
    found = [pypomp.functional.pfilter(model, beta, particles, keys)["logLik"] for keys in batches]
    return np.asarray(found, float).ravel().tolist()


def particles_filters(outbreak, particles, filters, seed):
    import particles as library

    people, reports, rng = outbreak["people"], outbreak["reports"], np.random.default_rng(seed)
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, max(reports) + 1))))
    removal = -np.expm1(-outbreak["gamma"] / STEPS_A_DAY)

    class Outbreak(library.FeynmanKac):
        def M0(self, count):
            return self.M(0, np.tile([people - outbreak["infectious"], outbreak["infectious"], 0], (count, 1)))

        def M(self, day, before):
            susceptible, infectious = before[:, 0], before[:, 1]
            for _ in range(STEPS_A_DAY):
                infected = rng.binomial(susceptible, -np.expm1(-outbreak["beta"] / people / STEPS_A_DAY * infectious))
                susceptible, infectious = (
                    susceptible - infected,
                    infectious + infected - rng.binomial(infectious, removal),
                )
            return np.column_stack([susceptible, infectious, before[:, 0] - susceptible])

        def logG(self, day, before, state):
            mean = np.maximum(outbreak["seen"] * state[:, 2], LEAST_MEAN)
            return reports[day] * np.log(mean) - mean - log_factorials[reports[day]]

    def log_likelihood():
        run = library.SMC(fk=Outbreak(len(reports)), N=particles, ESSrmin=1, collect="off")
        run.run()
        return run.logLt

    return [log_likelihood() for _ in range(filters)]


@cache
def gillespy2_solver(solver, outbreak_text):
    import gillespy2

    outbreak, model = json.loads(outbreak_text), gillespy2.Model(name="sir")
    people, infectious = outbreak["people"], outbreak["infectious"]
    for name, count in {"S": people - infectious, "I": infectious, "R": 0}.items():
        model.add_species(gillespy2.Species(name=name, initial_value=count, mode="discrete"))
    model.add_parameter(gillespy2.Parameter(name="contact", expression=outbreak["beta"] / people))
    model.add_parameter(gillespy2.Parameter(name="removal", expression=outbreak["gamma"]))
    model.add_reaction(gillespy2.Reaction("infect", reactants={"S": 1, "I": 1}, products={"I": 2}, rate="contact"))
    model.add_reaction(gillespy2.Reaction("remove", reactants={"I": 1}, products={"R": 1}, rate="removal"))
    model.timespan(np.arange(outbreak["days"] + 1.0))
    return getattr(gillespy2, solver)(model=model)


def gillespy2_runs(outbreak, solver, runs, seed):
    found = gillespy2_solver(solver, json.dumps(outbreak)).run(number_of_trajectories=runs, seed=seed + 1)
    return [float(run["R"][-1]) for run in found]


if __name__ == "__main__":
    for line in sys.stdin:
        task = json.loads(line)
        work = globals()[task.pop("work")]
        begun = time.perf_counter()
        values = work(**task)
        print(json.dumps([time.perf_counter() - begun, values]), flush=True)
