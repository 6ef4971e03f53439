"""Recognising the columns of a table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from epifit.data.kinds import BUILT_IN, CEILINGS, EVENTS
from epifit.data.readers import vocabulary
from epifit.data.readers.dates import date_headers, looks_like_a_date
from epifit.data.readers.delays import Delays, find_delays
from epifit.data.readers.numbers import looks_like_years
from epifit.data.readers.options import ReadOptions, bad_file, option
from epifit.data.readers.vocabulary import ROLES, SERIES, keys
from epifit.data.regions import fold
from epifit.support.errors import InputError, quote, unknown

TIMES = ("date", "week", "month")
_TAKEN = re.compile(
    r"rt(_lower|_upper)?|beta|growth_rate|days|where|observed_.*|.*_(lower|upper)"
)  # by results' columns
_MOST_HEADERS = {"region": 3, "date": 2}
_DATE_PAIRS = [tuple(map(fold, pair)) for pair in vocabulary.DATE_PAIRS]
_KNOWN = {name: keys(headers) for name, headers in ROLES.items()} | {name: keys(h) for name, (_, h) in SERIES.items()}


@dataclass
class ColumnLayout:
    """The positions of the columns that are read."""

    roles: dict[str, list[int]] = field(default_factory=dict)  # a region can have several, and a date its two ends
    series: dict[str, int] = field(default_factory=dict)
    value: int | None = None  # a column whose header does not say what it holds
    dates: list[int] = field(default_factory=list)  # the columns of a file that has one for each date
    delays: Delays | None = None  # those of a file that has one for each reporting delay

    @property
    def time(self) -> str | None:
        return next((name for name in TIMES if name in self.roles), None)

    @property
    def used(self) -> set[int]:
        values = [*self.series.values(), *([] if self.value is None else [self.value])]
        values += self.delays.by_position if self.delays else []
        return {*(position for positions in self.roles.values() for position in positions), *values, *self.dates}


def check_name(name: str, field: str) -> None:
    if not re.fullmatch(r"[^\W\d_][\w-]{0,59}", name) or name != name.lower() or _TAKEN.fullmatch(name):
        cause = f"{quote(name)} cannot be a series' name, or is one that results use."
        raise InputError(field, cause, f"Use lower-case letters, digits and underscores, as in {_plain_name(name)}.")


def _plain_name(text: str) -> str:
    plain = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_0123456789")[:40]
    return plain if plain and not _TAKEN.fullmatch(plain) else "my_series"


class Headers:
    """The headers that we know, with the user's own mapping ahead of them."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        for name in [*options.columns, *options.kinds, *filter(None, [options.series])]:
            where = "columns" if name in options.columns else "kinds" if name in options.kinds else "series"
            if name in ROLES and where != "columns":
                raise InputError(where, f"{name} is not a series.", "Give the name of a series.")
            check_name(name, where)
        for name, kind in options.kinds.items():
            if BUILT_IN.get(name, kind) != kind:
                other = next(
                    (each for each in BUILT_IN if each in (f"new_{name}", name[4:]) and BUILT_IN[each] == kind), None
                )
                remedy = f"Read the column under another name, as in {option('columns', other or 'my_series', name)}."
                raise InputError("kinds", f"{name} is built in, and is always a {BUILT_IN[name]}.", remedy)
        for name, headers in options.columns.items():
            if len(headers) > _MOST_HEADERS.get(name, 1):
                raise InputError("columns", f"{name} is given {len(headers)} headers.", "Give it one.")
        self._mapped = {name: [fold(h) for h in headers if h.strip()] for name, headers in options.columns.items()}
        named = [name for name in options.kinds if name not in self._mapped and name != options.series]
        self._known = {name: [fold(name)] for name in named} | {n: k for n, k in _KNOWN.items() if n not in named}
        self._known |= {name: [fold(name), *_KNOWN[name]] for name in named if name in _KNOWN}

    def locate(self, cells: Sequence[str]) -> ColumnLayout:
        folded = [fold(cell[:200]) for cell in cells]
        free = {key: position for position, key in reversed(list(enumerate(folded))) if key}
        found = {
            name: [self._position(cells, folded, name, key) for key in each if key in free]
            for name, each in self._mapped.items()
        }
        for name in found.keys() - {"code"}:
            for position in found[name]:
                free.pop(folded[position], None)
        if any(found.get(name) for name in TIMES):
            found |= {name: [] for name in TIMES if name not in found}
        for pair in () if "region" in found else vocabulary.REGION_PAIRS:
            if all(fold(name) in free for name in pair) and not free.keys() & _KNOWN["region"][:9]:
                found.setdefault("region", [free[fold(name)] for name in pair])
        for name, known in self._known.items():
            if name not in found and (key := next((key for key in known if key in free), None)):
                found[name] = [free[key] if name == "region" else free.pop(key)]
        layout = ColumnLayout(
            {name: positions for name, positions in found.items() if name in ROLES and positions},
            {name: positions[0] for name, positions in found.items() if name not in ROLES and positions},
        )
        self._settle_time(layout, cells)
        if not layout.series:
            layout.value = next((free[key] for key in keys(vocabulary.VALUES) if key in free), None)
        if layout.time and not layout.series and layout.value is None:
            layout.delays = find_delays(cells)
        return layout

    def _position(self, cells: Sequence[str], folded: list[str], name: str, key: str) -> int:
        """Headers such as "ILI" and "% ILI" differ only in a mark, so the exact one comes first."""
        exact = [header.strip() for header in self.options.columns[name] if fold(header) == key]
        return next((position for position, cell in enumerate(cells) if cell.strip() in exact), folded.index(key))

    def _settle_time(self, layout: ColumnLayout, cells: Sequence[str]) -> None:
        if "date" not in self._mapped and (pair := _date_pair(cells, layout)):
            layout.roles["date"] = pair
        if not layout.time and "date" not in self._mapped:
            dated = date_headers(cells)
            if len(dated) >= 2 and len(cells) > len(dated) > min(len(cells) / 2, 9):
                layout.dates, layout.series = dated, {}
            elif edged := [
                p
                for p, cell in enumerate(cells)
                if vocabulary.says_week(cell[:40]) and vocabulary.edge(cell[:40]) and len(cell) < 40
            ]:
                layout.roles["date"] = edged[:1]
            elif other := _found(keys(vocabulary.OTHER_DATES), cells, layout):
                layout.roles["date"] = other[:1]
        time = layout.time
        for name in [name for name in (*TIMES, "year") if name in layout.roles and name != time]:
            if name != "year" or time in ("date", None):
                del layout.roles[name]

    def is_header(self, cells: Sequence[str]) -> bool:
        layout, options = self.locate(cells), self.options
        named = layout.series or layout.value is not None or layout.delays
        values = named or options.sum or (options.series and len(cells) > 1)
        return bool(layout.dates or (layout.time and values))

    def checked(self, cells: Sequence[str]) -> ColumnLayout:
        """As `locate`, for the row that is the header."""
        layout, folded = self.locate(cells), [fold(cell[:200]) for cell in cells]
        for name, headers in (*self.options.columns.items(), ("", list(self.options.where))):
            for header in headers:
                if header.strip() and fold(header) not in folded:
                    raise unknown("columns" if name else "where", "header", header, cells)
        for name in self.options.kinds.keys() - layout.series.keys() - {self.options.series}:
            remedy = (
                f"Say which column it is, as in {option('columns', name, self._guess(cells, layout, [], _is_number))}."
            )
            raise bad_file(f"No column is headed {name}.", remedy, "kinds")
        given = {header.strip() for headers in self.options.columns.values() for header in headers}
        for position in layout.used - {*layout.dates, *(layout.delays.by_position if layout.delays else ())}:
            exact = cells[position].strip() in given and list(cells).count(cells[position]) == 1
            if folded.count(folded[position]) > 1 and not exact:
                raise bad_file(f"Two columns are headed {quote(cells[position])}.", "Rename or remove one of them.")
        return layout

    def not_found(self, rows: Sequence[Sequence[str]]) -> Exception:
        """The error for a file in which no row is a header, told from the row that comes nearest."""
        if not rows:
            return bad_file("The file is empty.", "Send a table with a header row, as CSV, TSV, JSON or xlsx.")
        nearest = max(rows, key=lambda cells: (len(self.locate(cells).used), len(cells)))
        layout, shown = self.locate(nearest), ", ".join(quote(cell, 30) for cell in nearest[:12])
        for headers in self.options.columns.values():
            for header in headers:
                if header.strip() and fold(header) not in map(fold, nearest):
                    return unknown("columns", "header", header, nearest)
        below = [cells for cells in rows[rows.index(nearest) + 1 :] if len(cells) == len(nearest)]
        values = self._naming_a_series(nearest, layout, below)
        if layout.time:
            remedy = (
                f"Name one, as in {values}, with `kinds=NAME:KIND` if it is no count. If the columns are regions, "
                f"set {option('series', EVENTS)}. If each row is one case, set `sum=true`."
            )
            return bad_file(f"None of the columns {shown} is a series that we know.", remedy, "columns")
        dates = option("columns", "date", self._guess(nearest, layout, below, looks_like_a_date))
        both = "" if layout.series or layout.value is not None else f" and {values}"
        return bad_file(f"There is no date column among {shown}.", f"Name it, as in {dates}{both}.", "columns")

    def _naming_a_series(self, header: Sequence[str], layout: ColumnLayout, rows: Sequence[Sequence[str]]) -> str:
        """The option that would read the likeliest column. Only one that may hold cases is offered as them."""
        free = [position for position, cell in enumerate(header) if cell.strip() and position not in layout.used]
        numbers = {p: [row[p] for row in rows if _is_number(row[p])] for p in free}
        free = sorted((p for p in free if numbers[p] or not rows), key=lambda p: -len(numbers[p]))
        counts = [p for p in free if vocabulary.may_hold_cases(header[p]) and not looks_like_years(numbers[p])]
        shares = [p for p in free if (said := vocabulary.meaning(header[p][:200])) and said[1] in CEILINGS]
        if shares and not counts:
            return option("columns", _plain_name(header[shares[0]]), header[shares[0]])
        own = (name for name, kind in self.options.kinds.items() if kind != "covariate")
        return option("columns", next(own, EVENTS), header[counts[0]] if counts else "Header")

    @staticmethod
    def _guess(
        header: Sequence[str], layout: ColumnLayout, rows: Sequence[Sequence[str]], fits: Callable[[str], bool]
    ) -> str:
        """The unread column whose cells most often fit."""
        free = [position for position, cell in enumerate(header) if cell.strip() and position not in layout.used]
        return header[max(free, key=lambda p: sum(bool(fits(row[p])) for row in rows))] if free else "Header"


def _found(wanted: Sequence[str], cells: Sequence[str], layout: ColumnLayout) -> list[int]:
    """The positions of those headers that have no other use than as the date."""
    taken = layout.used - set(layout.roles.get("date", ()))
    free = {fold(cell[:200]): position for position, cell in enumerate(cells) if position not in taken}
    return [free[key] for key in wanted if key in free]


def _date_pair(cells: Sequence[str], layout: ColumnLayout) -> list[int] | None:
    """The columns of a period's first and last day, unless some other column says when a row is."""
    present = {fold(cell[:200]) for cell in cells}
    for pair in _DATE_PAIRS:
        if present.issuperset(pair) and len(found := _found(pair, cells, layout)) == 2:
            return found if not layout.time or layout.roles[layout.time][0] in found else None
    return None


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?[\d.,]*\d\s*%?", cell))


def habits(cells: Sequence[str], options: ReadOptions) -> ReadOptions:
    """The options, with those filled in that a publisher's files always need."""
    found: Mapping[str, object] = {
        name: value for cell in cells for name, value in vocabulary.HABITS.get(fold(cell[:200]), {}).items()
    }
    return options.model_copy(
        update={name: value for name, value in found.items() if name not in options.model_fields_set}
    )
