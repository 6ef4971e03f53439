"""What kind each of a file's series is."""

from typing import get_args

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import BUILT_IN, CEILINGS, MOST_FALLS_OF_A_TOTAL, PARTS, Kind, falls_too_often, rises_name
from epifit.data.readers import vocabulary
from epifit.data.readers.options import ReadOptions, bad_file, option
from epifit.data.readers.shapes import Long
from epifit.data.readers.strata import Entries
from epifit.data.regions import fold
from epifit.support.arrays import Array
from epifit.support.errors import InputError, quote
from epifit.support.notices import Notice

_LONGEST_RISE = 60  # reports; new counts do not rise for longer without ever falling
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
    """The kind that was given, or else that which the header suggests and the values allow."""
    if given := _given_kind(name, options, like):
        return given
    kind = _as_the_values_allow(known or _guessed_kind(name, values, long), values)
    if kind != known:
        others = ", ".join(each for each in get_args(Kind) if each != kind)
        message = f"{name} is taken to be a {kind}. If not, set {option('kinds', name, 'KIND')}, with one of {others}."
        long.table.notes.append(Notice(code="assumed_kind", message=message, series=name))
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
        remedy += f" If it means that there is no value, set {option('missing', cell)}."
        return bad_file(f"{long.table.place(row)} has {fault}.", remedy)

    negative = np.flatnonzero(values < 0)
    # A total under a header such as "cases" may yet turn out to hold new counts, with their corrections.
    corrections = kind == "count" or (kind == "total" and len(values) >= _REPORTS_FOR_A_CORRECTION * len(negative))
    if len(negative) and not corrections and kind != "covariate":
        drives = "" if name in BUILT_IN else f" If it drives the disease, set {option('kinds', name, 'covariate')}."
        raise refusal(negative[0], f"a negative {name}", f"Correct it.{drives}")
    for row in np.flatnonzero(values > CEILINGS.get(kind, np.inf))[:1]:
        wider = option("kinds", name, "percent" if kind == "proportion" else "stock")
        raise refusal(row, f"{values[row]:g} for {name}, which is a {kind}", f"Correct it, or set {wider}.")


def totals_checked(
    kinds: dict[str, Kind], entries: Entries, long: Long, regions: list[str], options: ReadOptions, like: Dataset | None
) -> dict[str, Kind]:
    """The kinds again, with any series renamed whose header says running total and whose values say new counts."""
    standing = entries.standing()
    checked: dict[str, Kind] = {}
    for (name, kind), values in zip(kinds.items(), standing.values.T, strict=True):
        new = rises_name(name) if kind == "total" else None
        if new and name in long.series and _holds_new_counts(name, new, values, standing, long, regions, options, like):
            long.read = [(header, new if role == name else role) for header, role in long.read]
            name, kind = new, "count"
        checked[name] = kind
    return checked


def _holds_new_counts(
    name: str, new: str, values: Array, entries: Entries, long: Long, regions: list[str], options: ReadOptions,
    like: Dataset | None,
) -> bool:  # fmt: skip
    header, places = long.series[name].header, entries.regions[np.isfinite(values)]
    values = values[np.isfinite(values)]
    changes, places = np.diff(values)[np.diff(places) == 0], places[1:][np.diff(places) == 0]
    down, moves = (np.bincount(places, weights, len(regions)) for weights in (changes < 0, changes != 0))
    chosen = name in options.columns or name in options.kinds or name == options.series
    unsure = fold(header) in vocabulary.EITHER and not chosen and not long.series.keys() & {new, *PARTS[:2]}
    if unsure and like and like.measures.keys() & {name, new}:
        return name not in like.measures
    as_new = option("series", new) if name == options.series else option("columns", new, header)
    if unsure and falls_too_often(down.sum(), moves.sum()):
        message = (
            f"{quote(header)} often falls, so it is read as {new}. "
            f"If it is a running total, set {option('columns', name, header)}."
        )
        long.table.notes.append(Notice(code="assumed_new_counts", message=message, series=new))
        return True
    falling = (down >= 5) & (down > MOST_FALLS_OF_A_TOTAL * moves)
    if falling.any() and moves[falling].sum() > MOST_FALLS_OF_A_TOTAL * moves.sum():
        worst = int(np.argmax(down * falling))
        cause = f"{name} is read as a running total, but in {quote(regions[worst])} it falls {down[worst]:.0f} times."
        raise bad_file(cause, f"If it holds new counts, set {as_new}.", "columns")
    if unsure and (np.bincount(places, minlength=1).max() < _LONGEST_RISE or down.sum() > 0.05 * moves.sum()):
        message = (
            f"{quote(header)} is read as a running total. If it holds new counts that happen to rise, set {as_new}."
        )
        long.table.notes.append(Notice(code="assumed_total", message=message, series=name))
    return False
