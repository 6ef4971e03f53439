"""This module reads JSON: a list of objects, an object that holds one, an object of columns, or an object per line."""

import json
from typing import Any

from epifit.data.io.columns import Exact, Table
from epifit.data.io.gathering import collect, in_pieces
from epifit.data.io.headers import Headers
from epifit.data.io.nesting import check_nesting
from epifit.data.io.options import bad_file
from epifit.support.errors import quote
from epifit.support.limits import Limits

_VALUES_A_ROW = 40  # that a document can have for each row that is allowed
_RECORDS_LOOKED_AT = 20  # for the option to suggest
_SHAPE = 'Send a list of objects, as in [{"date": "2024-01-31", "new_cases": 12}].'


def read_json(text: str, headers: Headers, limits: Limits) -> Table:
    check_nesting(text.encode(errors="replace"), limits, "file")
    limits.check("max_rows", text.count(",") // _VALUES_A_ROW, "file", "rows' worth of values")
    records = _records(_parse(text))
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check("max_columns", len(names), "file", "columns")
    # Keys may be spelled differently from one record to the next.
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault("".join(name.casefold().split()), []).append(name)
    keys = list(spellings.values())
    header = [each[0].encode(errors="replace").decode() for each in keys]
    if not headers.is_header(header):
        raise headers.not_found(
            [header, *(_cells(record, keys, set(), 0) for record in records[:_RECORDS_LOOKED_AT])] if names else []
        )
    read = headers.locate(header).used
    rows = ((number, _cells(record, keys, read, number)) for number, record in enumerate(records, 1))
    return collect(header, in_pieces(rows, len(header)), headers, limits, unit="Record")


def _cells(record: dict[str, Any], keys: list[list[str]], read: set[int], number: int) -> list[str]:
    cells = []
    for position, spellings in enumerate(keys):
        key = spellings[0] if len(spellings) == 1 else next((key for key in spellings if key in record), spellings[0])
        value = record.get(key)
        if value is not None and not isinstance(value, str):
            if position in read:
                raise bad_file(
                    f"Record {number} has {quote(value)} under {quote(spellings[0])}.", "Give a number or text."
                )
            value = str(value).lower() if isinstance(value, bool) else ""
        cells.append(value or "")
    return cells


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(parse_float=Exact, parse_int=str, parse_constant=str, object_pairs_hook=_object)
    documents, position = [], len(text) - len(text.lstrip())
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            while text[position : position + 1].isspace():
                position += 1
    except json.JSONDecodeError as error:
        raise bad_file(f"Line {error.lineno} is not valid JSON: {error.msg}.", "Correct it, or export again.") from None
    return documents[0] if len(documents) == 1 else documents


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        for key, value in pairs:
            if record[key] != value:
                raise bad_file(f"An object has two values for {quote(key)}.", "Keep one of them.")
    return record


def _records(document: Any) -> list[dict[str, Any]]:
    if isinstance(document, dict):
        values = list(document.values())
        tables = [value for value in values if isinstance(value, list) and value and isinstance(value[0], dict)]
        if len(tables) == 1:
            document = tables[0]
        elif values and all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
            document = [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
        elif values and all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
            document = [{name: column[key] for name, column in document.items()} for key in values[0]]
    if not isinstance(document, list):
        raise bad_file("The JSON document is not a table.", _SHAPE)
    for number, record in enumerate(document, 1):
        if not isinstance(record, dict):
            raise bad_file(f"Record {number} is not an object.", _SHAPE)
    return document
