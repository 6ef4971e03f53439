"""A region's population is the earliest, as last published, so that later rows cannot change an earlier fit."""

from dataclasses import replace

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.io.columns import Table
from epifit.data.io.entries import Entries
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.regions import territory
from epifit.support.arrays import Array


def read_populations(
    rows: Entries, people: Array, table: Table, regions: list[str], options: ReadOptions, like: Dataset | None
) -> list[int | None]:
    """Read each region's population.

    `people` has each row's, or NaN. A 0 is unknown too, as files give it for places such as "Unassigned".
    """
    if options.population:
        return [options.population for _ in regions]
    populations = [usual_population(name, like) for name in regions]
    given = replace(rows, values=people[:, None]).take(np.isfinite(people) & (people != 0)).ordered()
    for own in given.by_region():
        entries = given.take(own)
        number, values = entries.regions[0], entries.values[:, 0]
        if values[0] < 1:
            cause = f"{table.place(entries.rows[0])} has a population below 1."
            raise bad_file(cause, "Correct it, or leave the cell empty.")
        populations[number] = _sum_of_parts(entries) if options.sum else _earliest(entries)
        if np.ptp(values) and not options.sum:
            message = (
                "The population varies, and the earliest is used. To use another, give `population` in the request."
            )
            table.note("population_varies", message, region=regions[number])
    return populations


def _earliest(entries: Entries) -> int:
    values = entries.values[entries.days == entries.days[0], 0]
    return round(values[values >= 1][-1])


def _sum_of_parts(entries: Entries) -> int:
    """Add up the parts in the first report, since a later one may hold only some.

    Rows that all give one number give the whole.
    """
    parts = entries.values[entries.report_numbers() == 1, 0]
    return round(parts.sum() if np.ptp(parts) else parts[0])


def usual_population(region: str, like: Dataset | None) -> int | None:
    """Give the population where the file has none: the dataset's own, or that of an Italian territory."""
    held = like.histories.get(region) if like else None
    place = territory(region)
    return (held.population if held else None) or (place.population if place else None)
