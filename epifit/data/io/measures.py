"""This module settles the kind of each of a file's series."""

from typing import get_args

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.io import vocabulary
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.shapes import Long
from epifit.data.kinds import BUILT_IN, CEILINGS, Kind
from epifit.support.advice import option
from epifit.support.arrays import Array
from epifit.support.errors import InputError

_REPORTS_FOR_A_CORRECTION = 100  # with more negative values than one in so many, they are no corrections
_CELLS_LOOKED_AT = 50


def known_kind(name: str, long: Long, options: ReadOptions, like: Dataset | None) -> Kind | None:
    usual = vocabulary.SERIES[name][0] if name in vocabulary.SERIES else None
    return _given_kind(name, options, like) or long.kinds.get(name) or usual


def _given_kind(name: str, options: ReadOptions, like: Dataset | None) -> Kind | None:
    held = like.measures[name].kind if like and name in like.measures else None
    return BUILT_IN.get(name) or options.kinds.get(name) or held


def settled_kind(
    name: str, known: Kind | None, values: Array, long: Long, options: ReadOptions, like: Dataset | None
) -> Kind:
    """Give the kind that was given, or else that which the header suggests and the values allow."""
    if given := _given_kind(name, options, like):
        return given
    kind = _as_the_values_allow(known or _guessed_kind(name, values, long), values)
    if kind != known:
        others = ", ".join(each for each in get_args(Kind) if each != kind)
        message = (
            f"{name} is taken to be a {kind}. If not, set " + option("kinds", name, "KIND") + f", with one of {others}."
        )
        long.table.note("assumed_kind", message, series=name)
    return kind


def _guessed_kind(name: str, values: Array, long: Long) -> Kind:
    column = long.series[name]
    if any(text.rstrip().endswith("%") for text in column.texts[:_CELLS_LOOKED_AT]):
        return "percent"
    said = vocabulary.meaning(f"{name} {column.header}")
    if said and said[1] != "total":
        return said[1]
    return "rate" if np.nan_to_num(values % 1).any() else "count"


def _as_the_values_allow(kind: Kind, values: Array) -> Kind:
    """A share above 1 is in percent, and one above 100 is of no whole."""
    highest = np.fmax.reduce(values)
    if kind == "proportion" and highest > CEILINGS["proportion"]:
        kind = "percent"
    return "stock" if kind == "percent" and highest > CEILINGS["percent"] else kind


def check_range(name: str, kind: Kind, values: Array, long: Long) -> None:
    def refusal(row: int, fault: str, remedy: str) -> InputError:
        cell = long.series[name].texts[long.series[name].codes[row]]
        remedy += " If it means that there is no value, set " + option("missing", cell) + "."
        return bad_file(f"{long.table.place(row)} has {fault}.", remedy)

    negative = np.flatnonzero(values < 0)
    # A total under a header such as "cases" may yet turn out to hold new counts, with their corrections.
    corrections = kind == "count" or (kind == "total" and len(values) >= _REPORTS_FOR_A_CORRECTION * len(negative))
    if len(negative) and not corrections and kind != "covariate":
        drives = (
            "" if name in BUILT_IN else " If it drives the disease, set " + option("kinds", name, "covariate") + "."
        )
        raise refusal(negative[0], f"a negative {name}", "Correct it." + drives)
    for row in np.flatnonzero(values > CEILINGS.get(kind, np.inf))[:1]:
        wider = option("kinds", name, "percent" if kind == "proportion" else "stock")
        raise refusal(row, f"{values[row]:g} for {name}, which is a {kind}", "Correct it, or set " + wider + ".")
