"""This module finds the region of each row."""

import unicodedata
from dataclasses import dataclass

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.io.columns import Column
from epifit.data.io.options import LONGEST_NAME, ReadOptions, bad_file
from epifit.data.io.shapes import Long
from epifit.data.regions import NATION, fold, same_place, territory, territory_by_code
from epifit.support.advice import option
from epifit.support.arrays import Integers
from epifit.support.errors import quote

UNNAMED_REGION = "all"
_MOST_REGIONS = 5_000
_LONGEST_CODE = 60  # characters


@dataclass(frozen=True)
class Places:
    names: list[str]
    rows: Integers  # each row's position among them
    codes: dict[str, str]


def read_places(long: Long, options: ReadOptions, like: Dataset | None) -> Places:
    role = next((name for name in ("region", "code", "region_code", "nation") if name in long.roles), None)
    if role == "nation" and options.region:
        role = None
    column = _joined(long.roles[role]) if role else _one_region(long, options, like)
    written = [_name(long, column, code, by_code=role == "region_code") for code in range(len(column.texts))]
    names = _spelled_alike(written, held=list(like.histories) if like else [], italian=role == "nation")
    distinct, which = np.unique(np.array(names, object), return_inverse=True)
    if len(distinct) > _MOST_REGIONS:
        raise bad_file(f"The file has over {_MOST_REGIONS:,} regions.", "Split it into several datasets.")
    if options.population and len(distinct) > 1:
        cause = f"One population was given for a file of {len(distinct)} regions."
        raise bad_file(cause, "Add a population column instead.", "population")
    rows = which[column.codes]
    return Places(distinct.tolist(), rows, _codes(long, distinct.tolist(), rows))


def _joined(columns: list[Column]) -> Column:
    column, *larger = columns
    for other in larger:
        column = column.beside(other, "{}\0{}")
    return column


def _one_region(long: Long, options: ReadOptions, like: Dataset | None) -> Column:
    """Name the one region for a file that names none."""
    only = next(iter(like.histories)) if like and len(like.histories) == 1 else None
    if like and not (only or options.region):
        cause = f"The dataset has {len(like.histories)} regions, and this file names none."
        raise bad_file(cause, "Add a region column, or set " + option("region", "NAME") + ".", "region")
    return Column("", [options.region or only or UNNAMED_REGION], np.zeros(len(long.table.lines), np.int64))


def _name(long: Long, column: Column, code: int, by_code: bool) -> str:
    cell = column.texts[code]
    parts = cell.split("\0") if len(long.roles.get("region", ())) > 1 else [cell]
    text = ", ".join(filter(None, (" ".join(part.replace("\u200b", "").split()) for part in parts)))
    text = unicodedata.normalize("NFC", text)
    place = territory_by_code(text) if by_code else None
    controls = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text[:LONGEST_NAME])
    if not 0 < len(text) <= LONGEST_NAME or controls or (by_code and not place):
        cause = f"{long.table.place(column.first_row(code))} has {quote(cell)} for its region, which is not a name."
        raise bad_file(cause, f"Give every row a name of up to {LONGEST_NAME} characters, with no control characters.")
    return place.name if place else text


def _spelled_alike(names: list[str], held: list[str], italian: bool) -> list[str]:
    """Give each region under one name: the dataset's, or else the first in the file.

    A file that is mostly of Italy's regions gets their official names. Any other keeps its own, for Italy too.
    """
    places = {name: territory(name) for name in names}
    others = {place.name if place else name for name, place in places.items()} - {NATION}
    italian = italian or 2 * sum(bool(territory(name)) for name in others) > len(others)
    spellings = {same_place(name): name for name in held}
    return [
        spellings.setdefault(same_place(name), place.name if italian and (place := places[name]) else name)
        for name in names
    ]


def _codes(long: Long, names: list[str], rows: Integers) -> dict[str, str]:
    """Give each region's code in its last row.

    A column whose codes several regions share is that of something larger.
    """
    for column in long.roles.get("code") or long.roles.get("region_code", []):
        last = np.zeros(len(names), np.int64)
        last[rows] = np.arange(len(rows))
        codes = {
            name: column.texts[column.codes[row]].strip()[:_LONGEST_CODE] for name, row in zip(names, last, strict=True)
        }
        codes = {name: code for name, code in codes.items() if fold(code) and code.isprintable()}
        if 2 * len(set(codes.values())) > len(codes):
            return codes
    return {}
