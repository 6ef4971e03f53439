"""This module knows the layout of the Protezione Civile repository, and what a whole copy of its series looks like."""

from collections.abc import Mapping
from dataclasses import replace

from epifit.data.dataset import Dataset, Reading
from epifit.data.io.options import bad_file
from epifit.data.io.reader import read_dataset
from epifit.data.regions import NATION, REGIONS
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS, Limits
from epifit.support.notices import Notice

CREDIT = "Dipartimento della Protezione Civile, CC BY 4.0"
REGIONAL = "dati-regioni/dpc-covid19-ita-regioni.csv"
NATIONAL = "dati-andamento-nazionale/dpc-covid19-ita-andamento-nazionale.csv"
FILES = {REGIONAL: tuple(region.name for region in REGIONS), NATIONAL: (NATION,)}

_NEEDED = ("active", "recovered", "deaths", "cases")
_REMEDY = "Check that the source holds whole files, and refresh again."


def read_dpc(contents: Mapping[str, bytes], limits: Limits = DEFAULT_LIMITS) -> Dataset:
    """Join the regional and the national file, refusing one that is broken or cut short."""
    regional, national = (_read_file(path, contents[path], limits) for path in FILES)
    notes = [*regional.reading.notes, *national.reading.notes]
    regional_end, national_end = next(iter(regional.regions.values())).end, national.regions[NATION].end
    if regional_end != national_end:
        message = f"The regional file ends on {regional_end} and the national one on {national_end}."
        notes.append(Notice(code="files_end_apart", message=message))
    reading = Reading(
        columns=regional.reading.columns, unread=regional.reading.unread, notes=notes, codes=regional.reading.codes
    )
    return Dataset({**regional.histories, **national.histories}, {**regional.measures, **national.measures}, reading)


def _read_file(path: str, content: bytes, limits: Limits) -> Dataset:
    try:
        dataset = read_dataset(content, limits=limits)
    except InputError as error:
        raise bad_file(f"{path} is broken. {error.cause}", _REMEDY) from None
    end = max(series.end for series in dataset.regions.values())
    for region in FILES[path]:
        series = dataset.regions.get(region)
        if series is None or any(name not in series.on(series.days - 1) for name in _NEEDED) or series.end < end:
            raise bad_file(f"{path} lacks the figures of {region} for {end}, so it seems truncated.", _REMEDY)
    return replace(dataset, histories={region: dataset.histories[region] for region in FILES[path]})
