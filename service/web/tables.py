"""JSON answers, and tables as JSON or CSV."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import orjson
from fastapi import Query, Response
from pydantic import BaseModel, Field

from epifit.errors import unknown
from epifit.request import Name
from epifit.tables import Row, to_csv

Format = Literal["json", "csv"]
SeriesFilter = Annotated[list[Name] | None, Query(description="Repeat it, or use commas. By default all")]
CSV_TOO: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


class Table(BaseModel):
    rows: list[dict[str, str | float | bool | None]]
    synthetic: bool = Field(False, description="Present, and true, where the data are simulated")


class Json(Response):
    """For content that is already plain, and too large to be worth validating again."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return orjson.dumps(content, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


def table_response(
    rows: list[Row], columns: Sequence[str], format: str, name: str, synthetic: bool, **beside: Any
) -> Response:
    """`name` is ours, and never the user's text, since it goes into a header."""
    if format == "json":
        return Json({**beside, **({"synthetic": True} if synthetic else {}), "rows": rows})
    disposition = f'attachment; filename="{"synthetic-" if synthetic else ""}{name}.csv"'
    return Response(to_csv(rows, columns), media_type="text/csv", headers={"Content-Disposition": disposition})


def chosen_series(given: list[str] | None, available: Sequence[str]) -> list[str]:
    names = [name.strip() for each in given or () for name in each.split(",")]
    for name in names:
        if name not in available:
            raise unknown("series", "series here called", name, available)
    return list(dict.fromkeys(names or available))
