"""This module recognises the data that the network has learnt from, under any name and in any file.

A fingerprint is a hash of three reports in a row and their last day. A sample of those of the learning data is kept in
`fingerprints.npz`, which `make learn` writes. No value can be read back from it.
"""

from collections.abc import Mapping
from datetime import date
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from epifit.data.series import RegionData, TimeSeries
from epifit.support.arrays import significant

FINGERPRINTS_FILE = "fingerprints.npz"

_RUN = 3  # reports
_DIGITS = 4  # significant ones, so that a rate matches however it was rounded
_ONE_IN, _LEAST_KEPT = 16, 40  # of a series' fingerprints are kept
_LEAST_COUNT = 20  # smaller counts are alike by chance
_LEAST_MATCHES = 3  # fingerprints
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing

Hashes = NDArray[np.uint32]
_NONE, _HALF = np.empty(0, np.uint32), np.uint64(32)


def sampled(series: RegionData) -> Hashes:
    """Give those of a region's hashes that are to be kept: the first of each of its series."""
    kept = [hashes[: max(len(hashes) // _ONE_IN, _LEAST_KEPT)] for hashes in _by_series(series)]
    return np.concatenate([_NONE, *kept])


def _by_series(series: RegionData) -> list[Hashes]:
    """A running total is taken by its rises, which a file of counts has too."""
    return [
        _of(reports) for reports in series.reports.values() if reports.kind != "total" and len(reports.days) >= _RUN
    ]


def _of(reports: TimeSeries) -> Hashes:
    runs = np.lib.stride_tricks.sliding_window_view(significant(reports.values, _DIGITS), _RUN)
    changes = (np.diff(runs) != 0).all(axis=1)
    large_or_fractional = ((runs >= _LEAST_COUNT) | (runs % 1 != 0)).all(axis=1)
    telling = changes & large_or_fractional
    mixed = reports.days[_RUN - 1 :].astype(np.uint64)
    for column in runs.astype(np.float32).view(np.uint32).T:
        mixed = (mixed ^ column) * _MIXER
        mixed ^= mixed >> _HALF
    return np.unique(mixed[telling]).astype(np.uint32)  # ordered by their high half, of which nothing is kept


@cache
def _learnt() -> Mapping[str, Hashes]:
    """Give the hashes in order, by the last day of the data that they are from."""
    with files(__package__).joinpath(FINGERPRINTS_FILE).open("rb") as file, np.load(file) as stored:
        return {name: stored[name] for name in stored.files}


def learnt_until(series: RegionData) -> date | None:
    """Give the last day of the learning data that hold this region's reports, if any do."""
    own = np.concatenate([_NONE, *_by_series(series)])

    def matches(held: Hashes) -> int:
        nearest = held.take(np.searchsorted(held, own), mode="clip")
        return int((nearest == own).sum())

    days = (date.fromisoformat(day) for day, held in _learnt().items() if matches(held) >= _LEAST_MATCHES)
    return max(days, default=None)
