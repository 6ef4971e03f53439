import datetime as dt
from collections.abc import Iterator
from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field

from epifit.data.fields import Day, Name
from epifit.evaluation.schemas import OriginScore, Score
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.reporting.tables import Row
from epifit.support.arrays import finite
from service.calibrations.schemas import QuantileFilter, chosen_levels
from service.datasets.store import DPC, Version, find_version
from service.record.scoring import judged, scored, scored_by_origin
from service.store.tables import record
from service.web.context import HEAVY, Context
from service.web.tables import CSV_TOO, Format, SeriesFilter, Tables, chosen_series

router = APIRouter(prefix="/record", tags=["Forecasts"])


class PastRow(BaseModel):
    model: str
    region: str
    series: str
    origin_date: dt.date
    date: dt.date
    horizon: int
    quantile: float
    value: float
    observed: float | None = Field(description="As it stands now")
    scored: bool = Field(description="It was made before that was known")


class PastTable(BaseModel):
    rows: list[PastRow]


class RecordTable(BaseModel):
    rows: list[Score | OriginScore]


def _chosen(
    context: Context,
    dataset: Name = DPC,
    schedule: Name | None = None,
    region: Name | None = None,
    model: Name | None = None,
    series: SeriesFilter = None,
    start: Annotated[Day | None, Query(description="The first origin")] = None,
    end: Annotated[Day | None, Query(description="The last origin")] = None,
) -> tuple[Version | None, list[sa.ColumnElement[bool]]]:
    if (version := find_version(context.engine, dataset)) is None:
        return None, []
    equal = {"schedule_id": schedule, "region": region and version.data.find(region), "model": model}
    return version, [
        *(record.c[name] == value for name, value in equal.items() if value),
        record.c.series.in_(chosen_series(series, [each.name for each in version.data.series])),
        record.c.origin.between(start or dt.date.min, end or dt.date.max),
    ]


Chosen = Annotated[tuple[Version | None, list[sa.ColumnElement[bool]]], Depends(_chosen)]


@router.get("/scores", response_model=RecordTable, responses=CSV_TOO, dependencies=HEAVY)
def read_record_scores(
    tables: Tables,
    chosen: Chosen,
    of: Annotated[Literal["values", "origins"], Query(description="By region and horizon, or over time")] = "values",
    format: Format = "json",
) -> Response:
    """How scheduled forecasts have fared against the data as they now stand, beside baseline."""
    version, where = chosen
    work_out, kind = (scored, Score) if of == "values" else (scored_by_origin, OriginScore)
    rows = [score.model_dump(mode="json") for score in (work_out(version, *where) if version else ())]
    return tables.respond(
        rows, list(kind.model_fields), format, "record", bool(version and version.synthetic), source=rows
    )


@router.get("/forecasts", response_model=PastTable, responses=CSV_TOO)
def read_past_forecasts(
    tables: Tables, chosen: Chosen, quantile: QuantileFilter = None, format: Format = "json"
) -> Response:
    """Past scheduled forecasts, by week or month, beside what happened."""
    (version, where), levels = chosen, chosen_levels(quantile)

    def rows() -> Iterator[Row]:
        for each in judged(version, *where) if version else ():
            labels = {name: getattr(each.entry, name) for name in ("model", "region", "series")} | {
                "origin_date": str(each.entry.origin)
            }
            for k, (day, values) in enumerate(zip(each.days.tolist(), each.quantiles[0].tolist(), strict=True)):
                period, outcome = (
                    {"date": str(dt.date.fromordinal(day)), "horizon": k + 1},
                    {"observed": finite(each.observed[k]), "scored": bool(each.counts[k])},
                )
                yield from (
                    labels | period | {"quantile": level, "value": values[QUANTILE_LEVELS.index(level)]} | outcome
                    for level in levels
                )

    source = None
    if version:
        with version.engine.connect() as db:
            source = version.version, db.scalar(sa.select(sa.func.count()).where(record.c.dataset == version.dataset))
    return tables.respond(
        rows(), list(PastRow.model_fields), format, "past-forecasts", bool(version and version.synthetic), source=source
    )
