"""These are the types of arrays, their helpers, and the way that plain loops are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from epifit.support.cache import cache_folder

Array = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

TINY = 1e-300  # keeps a division or a logarithm finite, and is too small to change any other
TRACE = 1e-9  # of a series' highest value, which stands in for 0 where there are no events to count
_LARGEST_WHOLE = 2**53  # up to which a float holds every whole number
_MOST_DECIMALS = 300  # that a float can hold

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with Numba, cached on disk. It releases the GIL, so a worker's lease is renewed meanwhile."""
    return _compiled_into(function, numba.config.CACHE_DIR or str(cache_folder()))


def compiled_across_files(function: F) -> F:
    """Compile a function that calls compiled ones in other files, whose changes Numba would not notice.

    Those can be in its own folder, or in this one.
    """
    folders = Path(function.__code__.co_filename).parent, Path(__file__).parent
    sources = sorted(source for folder in folders for source in folder.glob("*.py"))
    digest = zlib.crc32(b"".join(source.read_bytes() for source in sources))
    return _compiled_into(function, str(Path(numba.config.CACHE_DIR or cache_folder()) / f"{digest:08x}"))


def _compiled_into(function: F, folder: str) -> F:
    # Numba would write beside the source, which may be read-only. The setting is put back for the caller's own code.
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = theirs


def interpolated(values: Array) -> Array:
    """Bridge each gap by a straight line, and take the nearest value before the first and after the last."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == len(values):
        return values.copy()
    return np.interp(np.arange(len(values)), known, values[known])


@compiled
def fading_means(values: Array, kept: Array) -> Array:
    """Give the means up to each period as [row, period, memory]. A value's weight falls by `kept` a period."""
    means = np.full((*values.shape, len(kept)), np.nan)
    for row in range(len(values)):
        for memory in range(len(kept)):
            total = weight = 0.0
            for period in range(values.shape[1]):
                total, weight = kept[memory] * total, kept[memory] * weight
                if np.isfinite(values[row, period]):
                    total, weight = total + values[row, period], weight + 1
                if weight > 0:
                    means[row, period, memory] = total / weight
    return means


def trailing(holds: Mask) -> int:
    """Count how many of the last entries are all true."""
    return int(np.cumprod(holds[::-1]).sum())


def finite(value: float) -> float | None:
    """Give the value as JSON can hold it."""
    return float(value) if np.isfinite(value) else None


def listed(values: Array) -> list[float | None]:
    """Give the values as JSON can hold them."""
    known = np.isfinite(values)
    return cast(list[float | None], (values if known.all() else np.where(known, values, cast(Any, None))).tolist())


def shortest(values: Array) -> NDArray[Any]:
    """Give them as integers if all are whole, so that they are written without their ".0"."""
    return values.astype(np.int64) if are_whole(values) else values


def are_whole(values: Array) -> bool:
    """Say whether all are whole numbers that a float holds exactly."""
    return _are_whole(np.array(values, float).ravel())


@compiled
def _are_whole(values: Array) -> bool:
    for value in values:  # noqa: SIM110
        if value != np.rint(value) or abs(value) > _LARGEST_WHOLE:
            return False
    return True


def significant(values: Array, digits: int = 7) -> Array:
    """Round to that many digits, whatever the size of the values."""
    rounded = np.array(values, float, order="C")
    _round_to_digits(rounded.reshape(-1), digits)
    return rounded


@compiled
def _round_to_digits(values: Array, digits: int) -> None:
    for position, value in enumerate(values):
        if np.isfinite(value) and value != np.rint(value):
            factor = 10.0 ** min(max(digits - 1 - np.floor(np.log10(abs(value))), 0.0), _MOST_DECIMALS)
            values[position] = np.rint(value * factor) / factor
