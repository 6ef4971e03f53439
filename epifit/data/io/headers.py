"""This module recognises the columns of a table."""

from collections.abc import Sequence

from epifit.data.io import vocabulary
from epifit.data.io.dates import date_headers
from epifit.data.io.delays import find_delays
from epifit.data.io.layout import TIMES, ColumnLayout
from epifit.data.io.names import check_named_options
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.suggestions import Unrecognised, is_number
from epifit.data.io.vocabulary import ROLES, SERIES, key_of, keys
from epifit.data.regions import fold
from epifit.support.advice import option
from epifit.support.errors import InputError, quote, unknown

Positions = dict[str, list[int]]  # by role or series

_DATE_PAIRS = [tuple(map(fold, pair)) for pair in vocabulary.DATE_PAIRS]
_KNOWN = {role: keys(headers) for role, headers in ROLES.items()}
_KNOWN |= {name: keys(headers) for name, (_, headers) in SERIES.items()}
_WHOLE_REGIONS = _KNOWN["region"][: _KNOWN["region"].index("combinedkey") + 1]  # headers that need no second column
_MANY_DATES = 9  # more headers than this that are dates make a file wide, however many others it has
_LONGEST_WEEK_HEADER = 40  # characters. A longer one is a title


class Headers:
    """It holds the headers that we know, with the user's own mapping ahead of them."""

    def __init__(self, options: ReadOptions) -> None:
        check_named_options(options)
        self.options = options
        self._mapped = {
            name: [fold(header) for header in headers if header.strip()] for name, headers in options.columns.items()
        }
        # A series that only `kinds` names is looked for first, and first under its own name.
        named = [name for name in options.kinds if name not in self._mapped and name != options.series]
        self._known = {name: [fold(name), *_KNOWN.get(name, ())] for name in named}
        self._known |= {name: known for name, known in _KNOWN.items() if name not in named}

    def locate(self, cells: Sequence[str]) -> ColumnLayout:
        free: dict[str, int] = {}  # the first column with each key, until it is taken
        for position, cell in enumerate(cells):
            if key := key_of(cell):
                free.setdefault(key, position)
        found = self._take_mapped(cells, free)
        if "region" not in found and (pair := _region_pair(free)):
            found["region"] = pair
        self._take_known(free, found)
        layout = ColumnLayout(
            roles={name: positions for name, positions in found.items() if name in ROLES and positions},
            series={name: positions[0] for name, positions in found.items() if name not in ROLES and positions},
        )
        if "date" not in self._mapped:
            _look_further_for_dates(layout, cells)
        _keep_one_time(layout)
        if not layout.series:
            layout.value = next((free[key] for key in keys(vocabulary.VALUES) if key in free), None)
        if layout.time and not layout.has_values:
            layout.delays = find_delays(cells)
        return layout

    def _take_mapped(self, cells: Sequence[str], free: dict[str, int]) -> Positions:
        """Take the columns that `columns` names.

        What it maps to no header has no positions, and so is not looked for again.
        """
        found = {
            name: [self._exact(cells, name, key, free[key]) for key in wanted if key in free]
            for name, wanted in self._mapped.items()
        }
        for name in found.keys() - {"code"}:  # a region's code can be its name too
            for position in found[name]:
                free.pop(key_of(cells[position]), None)
        if any(found.get(name) for name in TIMES):
            found |= {name: [] for name in TIMES if name not in found}
        return found

    def _exact(self, cells: Sequence[str], name: str, key: str, otherwise: int) -> int:
        """Headers such as "ILI" and "% ILI" differ only in a mark, so the exact one comes first."""
        exact = [header.strip() for header in self.options.columns[name] if fold(header) == key]
        return next((position for position, cell in enumerate(cells) if cell.strip() in exact), otherwise)

    def _take_known(self, free: dict[str, int], found: Positions) -> None:
        for name, known in self._known.items():
            key = next((key for key in known if key in free), None)
            if key and name not in found:
                found[name] = [free[key] if name == "region" else free.pop(key)]

    def is_header(self, cells: Sequence[str]) -> bool:
        layout = self.locate(cells)
        may_be_regions = self.options.series and len(cells) > 1
        gives_values = layout.has_values or layout.delays or self.options.sum or may_be_regions
        return bool(layout.dates or (layout.time and gives_values))

    def checked(self, cells: Sequence[str]) -> ColumnLayout:
        """Do as `locate` does, for the row that is the header."""
        layout, cell_keys = self.locate(cells), [key_of(cell) for cell in cells]
        for field, headers in (("columns", self._given_headers), ("where", self.options.where)):
            for header in headers:
                if header.strip() and fold(header) not in cell_keys:
                    raise unknown(field, "header", header, cells)
        for name in self.options.kinds.keys() - layout.series.keys() - {self.options.series}:
            naming = option("columns", name, Unrecognised(cells, layout).likeliest(is_number))
            raise bad_file(f"No column is headed {name}.", "Say which column it is, as in " + naming + ".", "kinds")
        given = {header.strip() for header in self._given_headers}
        for position in sorted(layout.named):
            told_apart = cells[position].strip() in given and cells.count(cells[position]) == 1
            if cell_keys.count(cell_keys[position]) > 1 and not told_apart:
                raise bad_file(f"Two columns are headed {quote(cells[position])}.", "Rename or remove one of them.")
        return layout

    def not_found(self, rows: Sequence[Sequence[str]]) -> InputError:
        """Give the error for a file in which no row is a header, told from the row that comes nearest."""
        if not rows:
            return bad_file("The file is empty.", "Send a table with a header row, as CSV, TSV, JSON or xlsx.")
        nearest = max(rows, key=lambda cells: (len(self.locate(cells).used), len(cells)))
        for header in self._given_headers:
            if header.strip() and fold(header) not in map(fold, nearest):
                return unknown("columns", "header", header, nearest)
        below = [cells for cells in rows[rows.index(nearest) + 1 :] if len(cells) == len(nearest)]
        return Unrecognised(nearest, self.locate(nearest), below).error(self.options)

    @property
    def _given_headers(self) -> list[str]:
        return [header for headers in self.options.columns.values() for header in headers]


def _region_pair(free: dict[str, int]) -> list[int] | None:
    """Give two columns that name a region between them, such as a province and its country."""
    if free.keys() & _WHOLE_REGIONS:
        return None
    pairs = ([fold(header) for header in pair] for pair in vocabulary.REGION_PAIRS)
    return next(([free[key] for key in pair] for pair in pairs if free.keys() >= set(pair)), None)


def _look_further_for_dates(layout: ColumnLayout, cells: Sequence[str]) -> None:
    """Look further for a period's two ends.

    If no column is plainly the time, also for dates as headers, or a less usual header.
    """
    if pair := _date_pair(cells, layout):
        layout.roles["date"] = pair
    if layout.time:
        return
    dates = date_headers(cells)
    if 1 < len(dates) < len(cells) and len(dates) > min(len(cells) / 2, _MANY_DATES):
        layout.dates, layout.series = dates, {}
        return
    week_edges = [position for position, cell in enumerate(cells) if _names_a_weeks_edge(cell)]
    if candidates := week_edges or _found(keys(vocabulary.OTHER_DATES), cells, layout):
        layout.roles["date"] = candidates[:1]


def _names_a_weeks_edge(header: str) -> bool:
    return len(header) < _LONGEST_WEEK_HEADER and vocabulary.says_week(header) and bool(vocabulary.edge(header))


def _keep_one_time(layout: ColumnLayout) -> None:
    """A date comes before a week, and a week before a month. Only those two need a year beside them."""
    kept = {layout.time, "year"} if layout.time in ("week", "month") else {layout.time}
    for role in (*TIMES, "year"):
        if role not in kept:
            layout.roles.pop(role, None)


def _found(wanted: Sequence[str], cells: Sequence[str], layout: ColumnLayout) -> list[int]:
    """Give the positions of those headers that have no other use than as the date."""
    taken = layout.used - set(layout.roles.get("date", ()))
    free = {key_of(cell): position for position, cell in enumerate(cells) if position not in taken}
    return [free[key] for key in wanted if key in free]


def _date_pair(cells: Sequence[str], layout: ColumnLayout) -> list[int] | None:
    """Give the columns of a period's first and last day, unless some other column says when a row is."""
    present = {key_of(cell) for cell in cells}
    for pair in _DATE_PAIRS:
        if present.issuperset(pair) and len(found := _found(pair, cells, layout)) == len(pair):
            return found if not layout.time or layout.roles[layout.time][0] in found else None
    return None


def habits(cells: Sequence[str], options: ReadOptions) -> ReadOptions:
    """Give the options, with those filled in that a publisher's files always need."""
    needed = {name: value for cell in cells for name, value in vocabulary.HABITS.get(key_of(cell), {}).items()}
    not_given = {name: value for name, value in needed.items() if name not in options.model_fields_set}
    return options.model_copy(update=not_given)
