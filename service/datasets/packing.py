"""A dataset as bytes: a line of JSON that lists its logs, and then their numbers."""

import zlib

import numpy as np
import orjson

from epifit.data.dataset import Dataset, History
from epifit.data.kinds import Measure
from epifit.data.vintages import Vintages
from service.legacy.datasets import first_dataset


def pack(dataset: Dataset) -> bytes:
    logs = [log for history in dataset.histories.values() for log in history.logs.values()]
    listing = {
        "format": 2,
        "measures": {name: [measure.kind, measure.period] for name, measure in dataset.measures.items()},
        "regions": [
            [region, history.population, {name: len(log.days) for name, log in history.logs.items()}]
            for region, history in dataset.histories.items()
        ],
    }
    days, published, values = (
        np.concatenate([[], *(getattr(log, part) for log in logs)]) for part in ("days", "published", "values")
    )
    # Steps between days repeat, and so compress far better than the days do.
    numbers = [
        np.diff(days, prepend=0).astype("<i4"),
        np.diff(published, prepend=0).astype("<i4"),
        values.astype("<f8"),
    ]
    return zlib.compress(b"".join([orjson.dumps(listing), b"\n", *(each.tobytes() for each in numbers)]), 3)


def unpack(packed: bytes) -> Dataset:
    line, _, body = zlib.decompress(packed).partition(b"\n")
    listing = orjson.loads(line)
    if listing["format"] == 1:
        return first_dataset(listing["regions"], body)
    count = len(body) // 16
    days, published = np.frombuffer(body, "<i4", 2 * count).reshape(2, count).cumsum(axis=1, dtype=np.int64)
    whole, first = Vintages(days, published, np.frombuffer(body, "<f8", count, 8 * count).astype(float)), 0
    histories = {}
    for region, population, lengths in listing["regions"]:
        logs = {name: whole.rows(slice(first, first := first + length)) for name, length in lengths.items()}
        histories[region] = History(logs, population)
    return Dataset(histories, {name: Measure(*measure) for name, measure in listing["measures"].items()})
