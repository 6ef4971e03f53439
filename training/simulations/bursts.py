"""It invents short outbreaks on an endemic background, as from one meal, one well or one ward. Time is in weeks."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from training.examples import Case
from training.simulations.endemic import backgrounds
from training.simulations.surveillance import surveyed

_LOG_CHANCES = np.log([0.02, 0.2])  # that one starts in a week
_LOG_HEIGHTS, _HEIGHT_SPREAD = np.log([0.5, 3]), 0.7  # over the background, and the deviation of each one's log
_KEPT = 0.2, 0.8  # of the excess, from one week to the next


def bursts(rng: Generator, datasets: int) -> Iterator[Case]:
    for background in backgrounds(rng, datasets):
        starts = rng.random(background.shape) < np.exp(rng.uniform(*_LOG_CHANCES))
        heights = rng.lognormal(rng.uniform(*_LOG_HEIGHTS), _HEIGHT_SPREAD, background.shape)
        kept = rng.uniform(*_KEPT)
        excess = lfilter([1], np.poly([kept, kept * rng.random()]), starts * heights)
        yield from surveyed(background * (1 + excess), rng)
