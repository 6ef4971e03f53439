from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from epifit.data.fields import Name
from epifit.support.notices import Notice
from epifit.surveillance.levels.thresholds import LEVEL_COLUMNS, LevelTable
from epifit.surveillance.schemas import LevelQuestion, LevelRow, SignalQuestion, SignalRow
from epifit.surveillance.signals.detection import SIGNAL_COLUMNS, SignalTable
from service.datasets.routes import DatasetName
from service.datasets.store import Version, held_version
from service.web.context import HEAVY, Context
from service.web.errors import problems
from service.web.tables import CSV_TOO, Format, Tables

router = APIRouter(prefix="/datasets", tags=["Signals and levels"], dependencies=HEAVY)


class _OfTable(BaseModel):
    version: Name | None = Field(None, description="By default the current version")
    format: Format = "json"


class _SignalQuery(SignalQuestion, _OfTable):
    pass


class _LevelQuery(LevelQuestion, _OfTable):
    pass


class _Beside(BaseModel):
    warnings: list[Notice] = Field(description="Of the dataset, such as that its last refresh failed")
    synthetic: bool = Field(False, description="Present, and true, where the data are simulated")


class Signals(_Beside):
    rows: list[SignalRow]


class Thresholds(_Beside):
    rows: list[LevelRow]


@router.get("/{name}/signals", response_model=Signals, responses=CSV_TOO | problems(404, 409))
def read_signals(
    context: Context, tables: Tables, name: DatasetName, query: Annotated[_SignalQuery, Query()]
) -> Response:
    """Each report beside what its own past leads one to expect. A row uses no data dated after it."""
    found = held_version(context.engine, name, query.version)
    table = SignalTable(found.data, query)
    context.settings.check("max_response_rows", table.most_rows, "start", "rows")
    rows = table.rows()
    return tables.respond(rows, SIGNAL_COLUMNS, query.format, "signals", found.synthetic, _beside(found), found.version)


@router.get("/{name}/thresholds", response_model=Thresholds, responses=CSV_TOO | problems(404, 409))
def read_thresholds(
    context: Context, tables: Tables, name: DatasetName, query: Annotated[_LevelQuery, Query()]
) -> Response:
    """Each region's levels by the Moving Epidemic Method, and the level of its last report."""
    found = held_version(context.engine, name, query.version)
    table = LevelTable(found.source, query)
    context.settings.check("max_response_rows", table.most_rows, "region", "rows")
    rows, beside = table.rows(), _beside(found)
    return tables.respond(rows, LEVEL_COLUMNS, query.format, "thresholds", found.synthetic, beside, found.version)


def _beside(found: Version) -> dict[str, object]:
    return {"warnings": [warning.model_dump() for warning in found.warnings]}
