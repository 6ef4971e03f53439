"""A request's seed gives each step its own random numbers, so that a change to one step moves no other."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The numbers are part of every result, and so never change."""

    PHASE_ONE = 1
    FIT = 2
    SAMPLER = 3
    REPORTS = 7
    CHANCE = 8


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream)])
