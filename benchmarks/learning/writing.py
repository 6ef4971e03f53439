"""Writing a network's three files: its weights, what they were learnt from, and the fingerprints of those data."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks.learning.sets import FILES, described, published
from benchmarks.learning.sources import SOURCES, seed_of
from benchmarks.learning.training import STEPS, Part
from epifit.forecasting.predictors.network.changes import Networks
from epifit.forecasting.predictors.network.fingerprints import FINGERPRINTS_FILE, Hashes, sampled
from epifit.forecasting.predictors.network.origin import LearntSource, Origin
from epifit.forecasting.predictors.network.probe import probed_inputs
from epifit.forecasting.predictors.network.weights import DEPENDENCE, ORIGIN_FILE, SEASON, WEIGHTS_FILE, WIDTHS

_PROBE_DECIMALS = 8


def write_weights(folder: Path, networks: Networks) -> None:
    layers = {**networks.near, **{SEASON + name: values for name, values in networks.season.items()}}
    halved = {name: values.astype(np.float16) for name, values in layers.items()}
    np.savez_compressed(folder / WEIGHTS_FILE, **halved, **{WIDTHS: networks.widths, DEPENDENCE: networks.dependence})


def write_origin(folder: Path, seeds: Sequence[int], parts: Mapping[str, Part]) -> None:
    """Of the weights that are in the folder."""
    sources = {
        name: LearntSource(set=SOURCES[name].set, share=part.share, seed=seed_of(name), examples=len(part.examples))
        for name, part in parts.items()
    }
    origin = Origin(
        weights_sha256=hashlib.sha256((folder / WEIGHTS_FILE).read_bytes()).hexdigest(),
        seeds=list(seeds),
        steps=STEPS,
        sets={source.set: described(source.set) for source in sources.values() if source.set},
        sources=sources,
        features={name: round(value, _PROBE_DECIMALS) for name, value in probed_inputs().items()},
    )
    (folder / ORIGIN_FILE).write_text(origin.model_dump_json(indent=1) + "\n", encoding="utf-8")


def write_fingerprints(folder: Path) -> None:
    by_last_day: dict[str, list[Hashes]] = {}
    for dataset in map(published, FILES):
        by_last_day.setdefault(str(dataset.end), []).extend(map(sampled, dataset.regions.values()))
    joined = {day: np.unique(np.concatenate(hashes)) for day, hashes in by_last_day.items()}
    np.savez_compressed(folder / FINGERPRINTS_FILE, **joined)
