"""JSON answers, and tables as JSON or CSV. A long table is streamed, so that its size costs no memory."""

from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Annotated, Any, Literal

import orjson
from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from epifit.data.fields import Name
from epifit.reporting.tables import Row, to_csv
from epifit.support.errors import unknown
from epifit.support.lists import split_at_commas
from epifit.version import __version__
from service.web.context import Context
from service.web.etags import etag
from service.web.heavy import Heavy

Format = Literal["json", "csv"]
SeriesFilter = Annotated[list[Name] | None, Query(description="Repeat it, or use commas. By default all")]
CSV_TOO: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}

_PIECE_CELLS = 24_000  # of a table. One with more is streamed
_PIECE_BYTES = 1_000_000  # of any other document


class Table(BaseModel):
    rows: list[dict[str, str | float | bool | None]]
    synthetic: bool = Field(False, description="Present, and true, where the data are simulated")


def _json(content: Any) -> bytes:
    return orjson.dumps(content, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


class Json(Response):
    """For content that is already plain, and too large to be worth validating again."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return _json(content)


@dataclass(frozen=True)
class _Tables:
    request: Request
    heavy: Heavy

    def respond(
        self, rows: Iterable[Row], columns: Sequence[str], format: str, name: str, synthetic: bool,
        beside: Mapping[str, Any] | None = None, source: object = None,
    ) -> Response:  # fmt: skip
        """`name` goes into a header, so it is never the user's text. `source`, with the address, fixes the rows."""
        rows, in_a_piece = iter(rows), _rows_in_a_piece(len(columns))
        first = list(islice(rows, in_a_piece))
        unsent = chain(iter(first), rows)  # an iterator lets go of its list at the end of it
        pieces = iter(lambda: list(islice(unsent, in_a_piece)), [])
        head = {**(beside or {}), **({"synthetic": True} if synthetic else {})}
        if format == "json":
            media, headers, parts = Json.media_type, {}, _json_parts(head, pieces)
        else:
            media, parts = "text/csv", _csv_parts(columns, pieces)
            headers = {"Content-Disposition": f'attachment; filename="{"synthetic-" if synthetic else ""}{name}.csv"'}
        if len(first) < in_a_piece:
            return Response(b"".join(parts), headers=headers, media_type=media)
        if self.request.method == "GET":  # a POST has had to wait for its turn already
            self.heavy.admit()
            headers["ETag"] = etag(_json([__version__, str(self.request.url), source, head]))
        return StreamingResponse(self._in_turns(parts), headers=headers, media_type=media)

    def document(self, content: Mapping[str, Any]) -> Response:
        """Answer with JSON in which an iterator stands for a list of rows. It is streamed if it turns out long."""
        parts = _gathered(_document_parts(content))
        first = next(parts)
        if len(first) < _PIECE_BYTES:
            return Response(first, media_type=Json.media_type)
        return StreamingResponse(self._in_turns(chain([first], parts)), media_type=Json.media_type)

    async def _in_turns(self, parts: Iterator[bytes]) -> AsyncIterator[bytes]:
        """A turn for each piece, so that a slow reader keeps nobody waiting."""
        while not self.request.scope["state"].get("answered"):
            async with self.heavy.turn():
                part = await run_in_threadpool(next, parts, None)
            if part is None:
                return
            yield part


def _rows_in_a_piece(columns: int) -> int:
    return max(_PIECE_CELLS // max(columns, 1), 1)


def _json_parts(head: Mapping[str, Any], pieces: Iterable[list[Row]]) -> Iterator[bytes]:
    yield _json({**head, "rows": []})[:-2]
    yield from _items(pieces)
    yield b"]}"


def _items(pieces: Iterable[list[Row]]) -> Iterator[bytes]:
    """No piece has a name here, so a stream that waits for its turn holds none of their rows."""
    for number, array in enumerate(map(_json, pieces)):
        yield (b"," if number else b"") + array[1:-1]


def _document_parts(content: Any) -> Iterator[bytes]:
    if isinstance(content, dict) and content:
        for number, (name, part) in enumerate(content.items()):
            yield (b"," if number else b"{") + _json(name) + b":"
            yield from _document_parts(part)
        yield b"}"
    elif isinstance(content, list) and content:
        for number, part in enumerate(content):
            yield b"," if number else b"["
            yield from _document_parts(part)
        yield b"]"
    elif isinstance(content, Iterator):
        yield b"["
        yield from _items([first, *islice(content, _rows_in_a_piece(len(first)) - 1)] for first in content)
        yield b"]"
    else:
        yield _json(content)


def _gathered(parts: Iterable[bytes]) -> Iterator[bytes]:
    """Join small parts into pieces. Only the last can be shorter than `_PIECE_BYTES`."""
    piece = bytearray()
    for part in parts:
        piece += part
        if len(piece) >= _PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece)


def _csv_parts(columns: Sequence[str], pieces: Iterable[list[Row]]) -> Iterator[bytes]:
    yield to_csv([], columns).encode()
    for lines in map(partial(to_csv, columns=columns, header=False), pieces):
        yield lines.encode()


async def _tables(request: Request, context: Context) -> _Tables:
    return _Tables(request, context.heavy)


Tables = Annotated[_Tables, Depends(_tables)]


def chosen_series(given: list[str] | None, available: Sequence[str]) -> list[str]:
    names: list[str] = split_at_commas(given)
    for name in names:
        if name not in available:
            raise unknown("series", "series here called", name, available)
    return list(dict.fromkeys(names or available))
