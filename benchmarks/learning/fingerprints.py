"""Write the fingerprints by which a backtest recognises the data that the network has learnt from."""

from pathlib import Path

import numpy as np

from benchmarks.learning.sources import real_data
from epifit.forecasting.predictors.network import fingerprints


def write_fingerprints() -> None:
    by_last_day: dict[str, list[np.ndarray]] = {}
    for dataset in real_data():
        by_last_day.setdefault(str(dataset.end), []).extend(map(fingerprints.sampled, dataset.regions.values()))
    joined = {day: np.unique(np.concatenate(hashes)) for day, hashes in by_last_day.items()}
    np.savez_compressed(Path(fingerprints.__file__).with_suffix(".npz"), **joined)
