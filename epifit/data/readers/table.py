"""A file's cells as text, whatever its format, before they are read as dates and numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from epifit.data.readers.headers import Headers
from epifit.data.readers.options import bad_file
from epifit.data.regions import fold
from epifit.errors import quote
from epifit.limits import Limits
from epifit.notices import Notice

TITLE_ROWS = 50
Row = tuple[int, Sequence[str]]


class Exact(str):
    """A cell that the file holds as a number, so that no decimal mark has to be inferred."""

    __slots__ = ()


@dataclass
class Table:
    """The recognised columns, with each row's line in the file."""

    columns: dict[str, list[str]]
    lines: list[int] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    delimiter: str = ""
    unit: str = "Line"

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"


def find_header(rows: Iterator[Row], headers: Headers, seen: list[Sequence[str]]) -> Sequence[str] | None:
    """Consume title rows up to the header. The rows passed over are added to `seen`."""
    for _, (_, cells) in zip(range(TITLE_ROWS), rows, strict=False):
        if headers.is_header(cells):
            return cells
        if any(cells):
            seen.append(cells)
    return None


def collect(header: Sequence[str], rows: Iterable[Row], headers: Headers, limits: Limits, unit: str = "Line") -> Table:
    """Gather the rows under a header. A row is either kept, or dropped with a note, or refused."""
    limits.check("max_columns", len(header), "file", "columns")
    positions = headers.checked(header)
    when = positions["date" if "date" in positions else "week"]
    table = Table({name: [] for name in positions}, unit=unit)
    targets = [(table.columns[name].append, position) for name, position in positions.items()]
    named = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    width, remark = 0, None
    dropped: dict[str, list[int]] = {}
    for count, (line, cells) in enumerate(rows, 1):
        if count > limits.max_rows:
            limits.check("max_rows", count, "file", "rows")
        if not "".join(cells).strip():
            continue
        stamp = cells[when].strip() if when < len(cells) else ""
        if not stamp[:1].isdigit() and (kind := _not_data(cells, header, fold(stamp))):
            dropped.setdefault(kind, []).append(line)
            remark = (line, "".join(cells)) if kind == "remark" and table.lines else remark
            continue
        # Below the table a lone text is a footnote. Inside it, it may head a section or be a broken row.
        if remark:
            cause = f"{unit} {remark[0]} holds only {quote(remark[1])}, between rows of data."
            raise bad_file(cause, "Remove it, or complete it.")
        # Rows may all end in a spare delimiter, but a row unlike the others has had its cells shifted.
        width = width or (len(cells) if len(cells) >= named else len(header))
        if len(cells) != width or "".join(cells[len(header) :]).strip():
            raise bad_file(
                f"{unit} {line} has {len(cells)} fields where the header has {len(header)}.",
                "Complete the row, and put quotes around any value that holds the delimiter.",
            )
        table.lines.append(line)
        for append, position in targets:
            append(cells[position])
    if not table.lines:
        raise bad_file("The file has a header but no rows.", "Add the observations below the header.")
    for kind, lines in dropped.items():
        message = f"Left out {len(lines)} row(s) that are not data ({kind.replace('_', ' ')}): {some(lines, unit)}."
        table.notes.append(Notice(code=kind, message=message))
    return table


def some(lines: Sequence[int], unit: str) -> str:
    return f"{unit.lower()} {', '.join(map(str, lines[:10]))}{' and more' if len(lines) > 10 else ''}"


def _not_data(cells: Sequence[str], header: Sequence[str], stamp: str) -> str | None:
    filled = [fold(cell) for cell in cells if cell.strip()]
    if filled == [fold(cell) for cell in header if cell.strip()]:
        return "repeated_header"
    if stamp in ("total", "totals", "totale", "sum") or (not stamp and filled[0] in ("total", "totals", "totale")):
        return "total_row"
    first = cells[0].strip()
    if first.startswith("#") and len(cells) != len(header):
        return "comment"
    if len(filled) == 1 and first and not first[0].isdigit():
        return "remark"
    return None
