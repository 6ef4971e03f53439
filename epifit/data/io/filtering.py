"""This module leaves out the rows that `where` excludes, and those that belong to no region or no date."""

import numpy as np

from epifit.data.io import vocabulary
from epifit.data.io.columns import Column, Table
from epifit.data.io.layout import ColumnLayout
from epifit.data.io.numbers import is_blank
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.regions import fold
from epifit.support.advice import option
from epifit.support.arrays import Mask
from epifit.support.errors import quote, suggest

_CHOICES_LOOKED_AT = 5000  # for the one that is nearest to a value that no row has


def filters_of(table: Table, options: ReadOptions) -> dict[int, list[str]]:
    """Give the values that `where` keeps, by the position of their column."""
    return {
        position: values
        for header, values in options.where.items()
        for position, cell in enumerate(table.header)
        if fold(cell) == fold(header)
    }


def kept_rows(table: Table, layout: ColumnLayout, options: ReadOptions) -> Table:
    table = _filtered(table, filters_of(table, options))
    if "region" in layout.roles:
        table = _without_unassigned(table, table.columns[layout.roles["region"][0]])
    if options.sum and layout.time:
        table = _without_undated(table, table.columns[layout.roles[layout.time][0]], options)
    return table


def _filtered(table: Table, filters: dict[int, list[str]]) -> Table:
    kept = np.ones(len(table.lines), bool)
    for position, values in filters.items():
        kept &= _has_one_of(table.columns[position], values)
    if not kept.any():
        raise bad_file("No row meets every condition at once.", "Leave one of them out.", "where")
    return table if kept.all() else table.rows(kept)


def _has_one_of(column: Column, values: list[str]) -> Mask:
    def plain(text: str) -> str:
        return " ".join(text.split()).casefold()

    wanted = {plain(value): value for value in values}
    for absent in sorted(wanted.keys() - set(map(plain, column.texts))):
        cause = f"No row has {quote(wanted[absent])} under {quote(column.header)}."
        choices = (quote(text)[1:-1] for text in column.texts[:_CHOICES_LOOKED_AT])
        raise bad_file(cause, suggest(absent, choices), "where")
    return column.where(lambda text: plain(text) in wanted)


def _without_unassigned(table: Table, regions: Column) -> Table:
    marks = tuple(map(fold, vocabulary.UNASSIGNED))
    nowhere = regions.where(lambda text: vocabulary.key_of(text).startswith(marks))
    if nowhere.all() or not nowhere.any():
        return table
    table.note("unassigned_rows", f"Left out {nowhere.sum():,} row(s) of cases that no province has been given.")
    return table.rows(~nowhere)


def _without_undated(table: Table, dates: Column, options: ReadOptions) -> Table:
    """In a list of cases, the onset of some is unknown."""
    undated = dates.where(lambda text: is_blank(text, options.missing))
    if undated.all() or not undated.any():
        return table
    message = (
        f"Left out {undated.sum():,} of {len(undated):,} rows, which have no {quote(dates.header)}, so the "
        "counts are that much too low. To date the rows by another column, set "
        + option("columns", "date", "Header")
        + "."
    )
    table.note("undated_rows", message)
    return table.rows(~undated)
