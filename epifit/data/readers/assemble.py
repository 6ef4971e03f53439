"""From a table's rows to a series for each region."""

import unicodedata
from collections.abc import Iterator
from datetime import date

import numpy as np

from epifit.arrays import Array, Integers
from epifit.data.quality import completed, falls, quality_notes
from epifit.data.readers.dates import read_dates
from epifit.data.readers.numbers import read_numbers
from epifit.data.readers.options import ReadOptions, bad_file
from epifit.data.readers.table import Table, some
from epifit.data.regions import territory, territory_by_code
from epifit.data.series import SERIES, TOTAL_OF, Dataset, Series
from epifit.errors import quote
from epifit.limits import Limits
from epifit.notices import Notice

UNNAMED_REGION = "all"
_MOST_REGIONS = 5_000


def assemble(table: Table, options: ReadOptions, limits: Limits) -> Dataset:
    ordinals = np.array(read_dates(table, options.date_order))
    numbers = read_numbers(table, [name for name in (*SERIES, "population") if name in table.columns], options.decimal)
    populations = numbers.pop("population", np.full(len(ordinals), np.nan))
    for name in numbers.keys() - TOTAL_OF.keys():
        for row in np.flatnonzero(numbers[name] < 0)[:1]:
            raise bad_file(f"{table.place(row)} has a negative {name}.", "Correct it, or leave the cell empty.")
    values = np.column_stack(list(numbers.values()))
    groups = {region: np.array(rows) for region, rows in _rows_by_region(table, options).items()}
    limits.check("max_region_days", sum(np.ptp(ordinals[rows]) + 1 for rows in groups.values()), "file", "region-days")
    if options.population and len(groups) > 1:
        cause = f"One population was given for a file of {len(groups)} regions."
        raise bad_file(cause, "Add a population column instead.", "population")
    regions, notes = {}, list(table.notes)
    for region, rows in sorted(groups.items()):
        kept = _last_of_each_day(region, rows, ordinals, values, table, notes)
        kept = kept[np.isfinite(values[kept]).any(axis=1)]
        if not len(kept):
            notes.append(Notice(code="empty_region", message="Its rows hold no numbers.", region=region))
            continue
        days = ordinals[kept] - ordinals[kept[0]]
        grid = np.full((len(numbers), days[-1] + 1), np.nan)
        grid[:, days] = values[kept].T
        columns = {name: column for name, column in zip(numbers, grid, strict=True) if np.isfinite(column).any()}
        population = options.population or _population(region, rows, populations, ordinals, table, notes)
        series = Series(region, date.fromordinal(ordinals[kept[0]]), grid.shape[1], columns, population)
        _check_totals(series)
        regions[region], derived = completed(series)
        notes += [*derived, *quality_notes(regions[region])]
    if not regions:
        raise bad_file("No row of the file holds a number.", "Fill in at least one series.")
    return Dataset(regions, tuple(notes))


def _rows_by_region(table: Table, options: ReadOptions) -> dict[str, list[int]]:
    source = next((name for name in ("region", "region_code", "nation") if name in table.columns), None)
    if source is None or (source == "nation" and options.region):
        cells = [options.region or UNNAMED_REGION] * len(table.lines)
    else:
        cells = table.columns[source]
    names: dict[str, str] = {}
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        if cell not in names:
            text = unicodedata.normalize("NFC", " ".join(cell.replace("\u200b", "").split()))
            place = territory_by_code(text) if source == "region_code" else territory(text)
            controls = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text[:200])
            if not 0 < len(text) <= 200 or controls or (source == "region_code" and not place):
                cause = f"{table.place(row)} has {quote(cell)} for its region, which is not a name."
                raise bad_file(cause, "Give every row a name of up to 200 characters, with no control characters.")
            names[cell] = place.name if place else spellings.setdefault(text.casefold(), text)
            if len(spellings) > _MOST_REGIONS:
                raise bad_file(f"The file has over {_MOST_REGIONS:,} regions.", "Split it into several datasets.")
        groups.setdefault(names[cell], []).append(row)
    return groups


def _last_of_each_day(
    region: str, rows: Integers, ordinals: Integers, values: Array, table: Table, notes: list[Notice]
) -> Integers:
    """The rows in order of date, keeping the later of two for one day."""
    rows = rows[np.argsort(ordinals[rows], kind="stable")]
    repeated = np.flatnonzero(np.diff(ordinals[rows]) == 0)
    earlier, later = rows[repeated], rows[repeated + 1]
    same = ((values[earlier] == values[later]) | (np.isnan(values[earlier]) & np.isnan(values[later]))).all(axis=1)
    kept = np.delete(rows, repeated)
    if len(set(ordinals[later[~same]])) > max(len(kept) / 2, 3):
        raise bad_file(
            f"Most dates have several rows that differ, as in {table.place(earlier[~same][0]).lower()} and "
            f"{table.place(later[~same][0]).lower()}, so the file is split by something that we do not read.",
            "Add the rows up, or map the column that splits them with the option columns=region:Header.",
            "columns",
        )
    if same.any():
        lines = some([table.lines[row] for row in later[same]], table.unit)
        notes.append(Notice(code="repeated_row", message=f"Dropped identical repeats: {lines}.", region=region))
    notes.extend(_conflicts(region, earlier[~same], later[~same], ordinals, table))
    return kept


def _conflicts(region: str, earlier: Integers, later: Integers, ordinals: Integers, table: Table) -> Iterator[Notice]:
    for old, new in zip(earlier[:20], later, strict=False):
        message = (
            f"{table.place(old)} and {table.place(new).lower()} disagree about "
            f"{date.fromordinal(ordinals[new])}. The later one is used."
        )
        yield Notice(code="conflicting_rows", message=message, region=region)
    if len(later) > 20:
        yield Notice(code="conflicting_rows", message=f"{len(later) - 20} more pairs of rows disagree.", region=region)


def _population(
    region: str, rows: Integers, populations: Array, ordinals: Integers, table: Table, notes: list[Notice]
) -> int | None:
    given = rows[np.isfinite(populations[rows])]
    if not len(given):
        place = territory(region)
        return place.population if place else None
    first = given[np.argmin(ordinals[given])]  # the earliest, so that later rows cannot change an earlier fit
    if populations[first] < 1:
        raise bad_file(f"{table.place(first)} has a population below 1.", "Correct it, or leave the cell empty.")
    if np.ptp(populations[given]):
        message = f"The population varies. The earliest, {populations[first]:,.0f}, is used."
        notes.append(Notice(code="population_varies", message=message, region=region))
    return round(populations[first])


def _check_totals(series: Series) -> None:
    """Catch daily counts under the header of a running total."""
    for new, total in TOTAL_OF.items():
        if total in series.columns:
            values = series.columns[total]
            moves, down = np.count_nonzero(np.diff(values[np.isfinite(values)])), len(falls(series, total))
            if down >= 5 and down > 0.25 * moves:
                raise bad_file(
                    f"{total} is read as a running total, but in {quote(series.region)} it falls {down} times.",
                    f"If it holds new counts, name it {new} or map it with the option columns={new}:{total}.",
                    "columns",
                )
