"""What kind each of a file's series is."""

import numpy as np

from epifit.arrays import Array
from epifit.data.dataset import Dataset
from epifit.data.kinds import BUILT_IN, PARTS, Kind, rises_name
from epifit.data.readers import vocabulary
from epifit.data.readers.options import ReadOptions, bad_file, option
from epifit.data.readers.shapes import Long
from epifit.data.readers.strata import Entries
from epifit.data.regions import fold
from epifit.errors import quote
from epifit.notices import Notice

_LONGEST_RISE = 60  # reports; new counts do not rise for longer without ever falling
_FALLING = 0.25  # the share of its changes at which a running total is taken for new counts


def known_kind(name: str, long: Long, options: ReadOptions, like: Dataset | None) -> Kind | None:
    held = like.measures[name].kind if like and name in like.measures else None
    usual = vocabulary.SERIES[name][0] if name in vocabulary.SERIES else None
    return BUILT_IN.get(name) or options.kinds.get(name) or held or long.kinds.get(name) or usual


def guessed_kind(name: str, values: Array, long: Long) -> Kind:
    said = vocabulary.meaning(f"{name} {long.series[name].header.replace('%', ' percent ')}")
    kind: Kind = said[1] if said and said[1] != "total" else "rate" if np.nan_to_num(values % 1).any() else "count"
    others = " or ".join(option("kinds", name, each) for each in ("count", "rate", "total", "stock") if each != kind)
    message = f"{name} is taken to be a {kind}. If not, set {others}."
    long.table.notes.append(Notice(code="assumed_kind", message=message, series=name))
    return kind


def totals_checked(
    kinds: dict[str, Kind], entries: Entries, long: Long, regions: list[str], options: ReadOptions, like: Dataset | None
) -> dict[str, Kind]:
    """The kinds again, with any series renamed whose header says running total and whose values say new counts."""
    standing = entries.take(np.append(entries.opens()[1:], True))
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
    if unsure and down.sum() >= 2 and down.sum() > _FALLING * moves.sum():
        message = (
            f"{quote(header)} often falls, so it is read as {new}. "
            f"If it is a running total, set {option('columns', name, header)}."
        )
        long.table.notes.append(Notice(code="assumed_new_counts", message=message, series=new))
        return True
    falling = (down >= 5) & (down > _FALLING * moves)
    if falling.any() and moves[falling].sum() > _FALLING * moves.sum():
        worst = int(np.argmax(down * falling))
        cause = f"{name} is read as a running total, but in {quote(regions[worst])} it falls {down[worst]:.0f} times."
        raise bad_file(cause, f"If it holds new counts, set {as_new}.", "columns")
    if unsure and (np.bincount(places, minlength=1).max() < _LONGEST_RISE or down.sum() > 0.05 * moves.sum()):
        message = (
            f"{quote(header)} is read as a running total. If it holds new counts that happen to rise, set {as_new}."
        )
        long.table.notes.append(Notice(code="assumed_total", message=message, series=name))
    return False
