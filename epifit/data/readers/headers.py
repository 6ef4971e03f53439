"""Recognising the columns of a table."""

from collections.abc import Mapping, Sequence

from epifit.data.readers.options import bad_file
from epifit.data.regions import fold
from epifit.data.series import SERIES
from epifit.errors import quote, unknown

# Where a file has several of a column's names, the earlier one is read.
NAMES = {
    "date": ("date", "data", "datum", "fecha", "report_date", "date_reported", "week_ending", "day", "giorno"),
    "week": ("iso_week", "year_week", "week", "settimana"),
    "year": ("iso_year", "year", "anno"),
    "region": ("region", "denominazione_regione", "regione", "region_name", "location_name", "location", "country"),
    "region_code": ("codice_regione",),
    "nation": ("stato",),
    "population": ("population", "popolazione"),
    "active": ("active", "totale_positivi", "totale_attualmente_positivi", "attualmente_positivi"),
    "recovered": ("recovered", "dimessi_guariti"),
    "deaths": ("deaths", "deceduti", "total_deaths", "cumulative_deaths"),
    "cases": ("cases", "totale_casi", "total_cases", "cumulative_cases"),
    "tests": ("tests", "tamponi", "total_tests"),
    "hospitalized": ("hospitalized", "hospitalised", "totale_ospedalizzati", "ospedalizzati"),
    "intensive_care": ("intensive_care", "terapia_intensiva"),
    "new_cases": ("new_cases", "nuovi_positivi"),
    "new_deaths": ("new_deaths",),
}


class Headers:
    """The headers that we know, with the user's own mapping ahead of them."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        for name in mapping:
            if name not in NAMES:
                raise unknown("columns", "column", name, NAMES)
        self.mapping = mapping
        taken = {fold(header) for header in mapping.values()}
        self.keys = {name: [key for key in map(fold, aliases) if key not in taken] for name, aliases in NAMES.items()}
        self.keys |= {name: [fold(header)] for name, header in mapping.items()}

    def locate(self, cells: Sequence[str]) -> dict[str, int]:
        """The position of each column that a row names."""
        folded = [fold(cell[:200]) for cell in cells]
        found = {name: next((key for key in keys if key in folded), None) for name, keys in self.keys.items()}
        return {name: folded.index(key) for name, key in found.items() if key is not None}

    def is_header(self, cells: Sequence[str]) -> bool:
        found = self.locate(cells)
        return ("date" in found or "week" in found) and any(name in found for name in SERIES)

    def checked(self, cells: Sequence[str]) -> dict[str, int]:
        """As `locate`, for the row that is the header."""
        found, folded = self.locate(cells), [fold(cell) for cell in cells]
        for name, header in self.mapping.items():
            if name not in found:
                raise unknown("columns", "header", header, cells)
        for position in found.values():
            if folded.count(folded[position]) > 1:
                raise bad_file(f"Two columns are headed {quote(cells[position])}.", "Rename or remove one of them.")
        return found

    def not_found(self, rows: Sequence[Sequence[str]]) -> Exception:
        """The error for a file in which no row is a header, told from the row that comes nearest."""
        if not rows:
            return bad_file("The file is empty.", "Send a table with a header row, as CSV, TSV, JSON or xlsx.")
        nearest = max(rows, key=lambda cells: (len(self.locate(cells)), len(cells)))
        found = self.locate(nearest)
        shown = ", ".join(quote(cell, 30) for cell in nearest[:12])
        if "date" in found or "week" in found:
            cause = f"None of the columns {shown} is a series that we know ({', '.join(SERIES)})."
            return bad_file(cause, "Rename one, or map it with the option columns=new_cases:Header.", "columns")
        cause = f"There is no date column among {shown}."
        return bad_file(cause, "Name one 'date', or map it with the option columns=date:Header.", "columns")
