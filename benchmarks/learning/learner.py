"""Learning an ensemble of networks, from all the examples or with some held back."""

import argparse
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from benchmarks.data import shared_file
from benchmarks.learning.dependence import FIRST_GUESS, learnt_dependence
from benchmarks.learning.examples import Examples
from benchmarks.learning.sets import FILES
from benchmarks.learning.sources import LEARNT_FROM, SOURCES, WHOLE_YEARS, examples_of, keep_examples
from benchmarks.learning.training import SIZE_POWER, Part, near_network, season_network
from benchmarks.learning.widths import width_coefficients
from epifit.forecasting.predictors.network.changes import Networks
from epifit.forecasting.predictors.network.layers import Weights

_PROCESSES = 2


@dataclass(frozen=True)
class HeldBack:
    sets: tuple[str | None, ...] = ()  # None stands for the simulations
    since: date = date.max  # no real outcome is of this day or later
    step: str | None = None  # whose features are never seen
    sizes: bool = False  # large weeks weigh no more than others


def _usable(folder: Path, names: Iterable[str], held_back: HeldBack) -> dict[str, Examples]:
    kept = [name for name in names if SOURCES[name].set not in held_back.sets]
    known = {name: examples_of(folder, name).before(held_back.since.toordinal()) for name in kept}
    return {name: examples for name, examples in known.items() if examples}


def parts_of(folder: Path, held_back: HeldBack) -> dict[str, Part]:
    """By source."""
    return {name: Part(SOURCES[name].share, each) for name, each in _usable(folder, LEARNT_FROM, held_back).items()}


def _network(learn: Callable[..., Weights], folder: Path, held_back: HeldBack, seed: int) -> Weights:
    parts = list(parts_of(folder, held_back).values())
    return learn(parts, seed, held_back.step, size_power=0 if held_back.sizes else SIZE_POWER)


@dataclass(frozen=True)
class Learner:
    folder: Path  # of the examples
    pool: Pool

    def prepare(self, sources: Iterable[str]) -> None:
        self.pool.map(partial(keep_examples, self.folder), sources, chunksize=1)

    def ensemble(self, seeds: Sequence[int], held_back: HeldBack) -> Networks:
        """With a first guess for the dependence, which a single period's score does not need."""
        near, season = (self._stacked(learn, seeds, held_back) for learn in (near_network, season_network))
        parts = list(parts_of(self.folder, held_back).values())
        return Networks(near, season, width_coefficients(parts, near, held_back.step), FIRST_GUESS)

    def with_dependence(self, networks: Networks, held_back: HeldBack) -> Networks:
        sources = list(_usable(self.folder, WHOLE_YEARS, held_back).values())
        return replace(networks, dependence=learnt_dependence(sources, networks, held_back.step))

    def _stacked(self, learn: Callable[..., Weights], seeds: Sequence[int], held_back: HeldBack) -> Weights:
        networks = self.pool.map(partial(_network, learn, self.folder, held_back), seeds, chunksize=1)
        return {name: np.stack([network[name] for network in networks]) for name in networks[0]}


@contextmanager
def learner_from_arguments(description: str | None) -> Iterator[Learner]:
    parser = argparse.ArgumentParser(description=description)
    about_folder = "where examples are kept and used again. Empty it after changing a feature, a source or a set"
    parser.add_argument("folder", nargs="?", type=Path, help=about_folder)
    given = parser.parse_args().folder
    for paths in FILES.values():  # a missing one is named now, since a pool's process cannot end the program
        for path in paths:
            shared_file(path)
    with tempfile.TemporaryDirectory() as scratch, Pool(_PROCESSES) as pool:
        folder = given or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        yield Learner(folder, pool)
