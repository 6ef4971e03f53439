"""In a model that advances in whole days, each person takes a flow with its rate as the day's probability."""

import numpy as np

from epifit.mechanistic.engine.flows import Infection, Network, Transition
from epifit.support.arrays import TINY, Array


def advance_by_days(network: Network, rates: Array, state: Array, rng: np.random.Generator) -> Array:
    """Give the [compartment, day, lane] states after each day of `rates`, which are [flow, day, lane]."""
    out = np.empty((len(state), *rates.shape[1:]))
    for day in range(rates.shape[1]):
        out[:, day] = state = _after_a_day(network, rates[:, day], state, rng)
    return out


def _after_a_day(network: Network, rates: Array, state: Array, rng: np.random.Generator) -> Array:
    row_of, after = network.compartments.index, state.copy()
    for source in network.compartments:
        leaving = [
            (flow, rate * state[row_of(flow.infectious)] / state.sum(axis=0) if isinstance(flow, Infection) else rate)
            for flow, rate in zip(network.flows, rates, strict=True)
            if isinstance(flow, Infection | Transition) and flow.source == source
        ]
        undecided = state[row_of(source)].astype(np.int64)
        chance_left = np.maximum(sum(chance for _, chance in leaving), 1)  # no more can leave than there are
        for flow, chance in leaving:
            moved = rng.binomial(undecided, np.clip(chance / np.maximum(chance_left, TINY), 0, 1))
            undecided, chance_left = undecided - moved, chance_left - chance
            after[row_of(source)] -= moved
            after[row_of(flow.target)] += moved
    return after
