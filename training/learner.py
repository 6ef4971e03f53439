"""This module learns the network as it is shipped, from all the examples or with some held back."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import islice
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from epifit.data.periods import WEEK
from epifit.forecasters.auto.network import Layers, Network
from training.dependence import FIRST_GUESS, learnt_dependence
from training.examples import Case
from training.probe import probed_features
from training.real_data import shared_file
from training.sets import FILES
from training.sources import SOURCES, WHOLE_YEARS, examples_of, generator_of, keep_examples
from training.training import Part, trained

SEEDS = range(4)  # one for each of the networks that are averaged
_PROCESSES = 2
_DEPENDENCE_CASES = 90  # of each source


@dataclass(frozen=True)
class HeldBack:
    sets: tuple[str | None, ...] = ()  # None stands for the simulations
    since: date = date.max  # no real outcome is of this day or later
    features: tuple[str, ...] = ()  # any whose name holds one of these is never seen


def _layers(folder: Path, held_back: HeldBack, seed: int) -> Layers:
    parts = []
    for name, source in SOURCES.items():
        if source.set not in held_back.sets:
            examples = examples_of(folder, name)
            parts.append(Part(source.share, examples.rows(examples.day < held_back.since.toordinal())))
    hidden = np.array([any(part in name for part in held_back.features) for name in probed_features()])
    return trained([part for part in parts if part.examples], seed, hidden)


def _whole_years(held_back: HeldBack) -> Iterator[Case]:
    for name in WHOLE_YEARS:
        if SOURCES[name].set not in held_back.sets:
            for case in islice(SOURCES[name].make(generator_of(name)), _DEPENDENCE_CASES):
                days = case.day + WEEK * np.arange(1, case.future.shape[1] + 1)
                if np.isfinite(case.panel.levels[0, -1]):
                    yield replace(case, future=np.where(days < held_back.since.toordinal(), case.future, np.nan))


@dataclass(frozen=True)
class Learner:
    folder: Path  # of the examples
    pool: Pool

    def network(self, held_back: HeldBack) -> Network:
        self.pool.map(partial(keep_examples, self.folder), SOURCES, chunksize=1)
        members = self.pool.map(partial(_layers, self.folder, held_back), SEEDS, chunksize=1)
        # They are shipped with half of a float's precision.
        layers = {name: np.float64(np.float16([member[name] for member in members])) for name in members[0]}
        network = Network(list(probed_features()), layers, FIRST_GUESS)
        return replace(network, dependence=learnt_dependence(_whole_years(held_back), network))


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    about_folder = "where work is kept and used again. Empty it after changing a feature, a source or a set"
    parser.add_argument("folder", nargs="?", type=Path, help=about_folder)
    return parser


@contextmanager
def learner_in(folder: Path | None) -> Iterator[Learner]:
    """With no folder, a temporary one is used."""
    for paths in FILES.values():  # a missing one is named now, since a pool's process cannot end the program
        for path in paths:
            shared_file(path)
    with tempfile.TemporaryDirectory() as scratch, Pool(_PROCESSES) as pool:
        folder = folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        yield Learner(folder, pool)
