"""Learning an ensemble of networks, from all the examples or with some held back."""

import argparse
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from benchmarks.data import shared_file
from benchmarks.learning.sets import FILES
from benchmarks.learning.sources import LEARNT_FROM, SOURCES, examples_of, keep_examples
from benchmarks.learning.training import Part, trained
from benchmarks.learning.widths import width_coefficients
from epifit.data.periods import WEEK
from epifit.forecasting.predictors.network.layers import WIDTHS, Weights
from epifit.forecasting.predictors.pooling.seasons import AHEAD

_PROCESSES = 2


@dataclass(frozen=True)
class HeldBack:
    sets: tuple[str | None, ...] = ()  # None stands for the simulations
    since: date = date.max  # no real example's weeks ahead reach this day
    step: str | None = None  # whose features are never seen


def parts_of(folder: Path, held_back: HeldBack) -> dict[str, Part]:
    """By source."""
    first_held_back = held_back.since.toordinal() - AHEAD * WEEK
    parts = {}
    for name in LEARNT_FROM:
        if SOURCES[name].set in held_back.sets:
            continue
        examples = examples_of(folder, name)
        has_outcome = np.isfinite(examples.y).any(axis=1)
        if usable := examples.rows(has_outcome & (examples.day < first_held_back)):
            parts[name] = Part(SOURCES[name].share, usable)
    return parts


def _network(folder: Path, held_back: HeldBack, seed: int) -> Weights:
    return trained(list(parts_of(folder, held_back).values()), seed, held_back.step)


@dataclass(frozen=True)
class Learner:
    folder: Path  # of the examples
    pool: Pool

    def prepare(self, sources: Iterable[str]) -> None:
        self.pool.map(partial(keep_examples, self.folder), sources, chunksize=1)

    def ensemble(self, seeds: Sequence[int], held_back: HeldBack) -> Weights:
        networks = self.pool.map(partial(_network, self.folder, held_back), seeds, chunksize=1)
        weights = {name: np.stack([network[name] for network in networks]) for name in networks[0]}
        parts = list(parts_of(self.folder, held_back).values())
        return weights | {WIDTHS: width_coefficients(parts, weights, held_back.step)}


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
