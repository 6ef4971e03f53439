"""Reading files of 50,000 and 500,000 rows, and the races that chose the readers: `python -m benchmarks.files`."""

import io
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd

from benchmarks.races import in_turns, timed
from benchmarks.report import Target, table
from epifit.data.io.delimited import read_delimited
from epifit.data.io.headers import Headers
from epifit.data.io.options import ReadOptions
from epifit.data.io.reader import read_dataset
from epifit.support.limits import DEFAULT_LIMITS

_DAYS = [date(2020, 1, 1) + timedelta(days=day) for day in range(1000)]
_ROUNDS = 9  # in which the small file and the large one take turns


def _counts(rows: int) -> np.ndarray:
    return np.random.default_rng(0).poisson(np.geomspace(5, 50_000, rows // 1000)[:, None], (rows // 1000, 1000))


def _long(rows: int) -> bytes:
    lines = (
        f"{day},Place {place},{n},{n // 50}"
        for place, own in enumerate(_counts(rows))
        for day, n in zip(_DAYS, own, strict=True)
    )
    return "\n".join(["date,region,new_cases,new_deaths", *lines]).encode()


def _wide(rows: int) -> bytes:
    lines = (f"Place {place},{','.join(map(str, own))}" for place, own in enumerate(_counts(rows)))
    return "\n".join([f"region,{','.join(map(str, _DAYS))}", *lines]).encode()


def _growth(shape: str, write: Callable[[int], bytes], options: ReadOptions) -> Target:
    def seconds_to_read(content: bytes) -> float:
        return timed(lambda: read_dataset(content, options).version)[0]

    small, large = write(50_000), write(500_000)
    seconds = in_turns(_ROUNDS, lambda: seconds_to_read(small), lambda: seconds_to_read(large))
    peaks = []
    for content in (small, large):
        tracemalloc.start()
        read_dataset(content, options)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    ratios = seconds[1] / seconds[0], peaks[1] / peaks[0]
    figures = f"{seconds[1]:.2f} s and {peaks[1]:.0f} MB beside {seconds[0]:.2f} s and {peaks[0]:.0f} MB"
    ratio = "{:.1f} times the time, {:.1f} the memory".format(*ratios)
    return Target(
        f"Reading a {shape} file, 500,000 values beside 50,000", figures, ratio, "about 10", max(ratios) <= 12.5
    )


def files() -> Iterator[Target]:
    yield _growth("long", _long, ReadOptions())
    yield _growth("wide", _wide, ReadOptions(series="new_cases"))
    text = _long(500_000).decode()
    ours = timed(lambda: read_delimited(text, Headers(ReadOptions()), DEFAULT_LIMITS), 3)[0]
    theirs = timed(lambda: pd.read_csv(io.StringIO(text), dtype="category"), 3)[0]
    yield Target(
        "Splitting that long file into cells, beside pandas",
        f"{ours:.2f} s beside {theirs:.2f} s",
        f"{ours / theirs:.1f} times as long",
    )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for line in text.splitlines():
        sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(out := io.BytesIO())
    content, roomy = out.getvalue(), DEFAULT_LIMITS.model_copy(update={"max_xlsx_bytes": 10**9})
    ours = timed(lambda: read_dataset(content, limits=roomy))[0]
    theirs = timed(lambda: sum(1 for _ in openpyxl.load_workbook(io.BytesIO(content), read_only=True).active.values))[0]
    work = f"Reading a workbook of {len(content) / 1e6:.0f} MB, beside openpyxl's cells alone"
    yield Target(
        work, f"{ours:.1f} s beside {theirs:.1f} s", f"{theirs / ours:.1f} times faster", "faster", ours < theirs
    )


if __name__ == "__main__":
    found = list(files())
    table("Files", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in found))
    sys.exit(any(not target.met for target in found))
