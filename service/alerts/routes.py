from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from epifit.data.fields import Name
from service.alerts.schemas import Alert, AlertType, Delivery, DeliveryStatus
from service.jobs.routes import region_names
from service.store.database import Record, now
from service.store.paging import Page, newest_first
from service.store.tables import alerts, deliveries
from service.web.context import Context
from service.web.paging import Cursor, Limit
from service.web.tables import CSV_TOO, Format, Json, Tables

router = APIRouter(prefix="/alerts", tags=["Alerts"])

_FIGURES = ("series", "observed", "expected", "threshold", "p_value", "probability")
_COLUMNS = ("id", "type", "timestamp", "dataset", "region", "date", *_FIGURES, "text", "deliveries")
_READ_AT_ONCE = 500  # alerts

Conditions = Sequence[sa.ColumnElement[bool]]


@router.get("", response_model=Page[Alert], responses=CSV_TOO)
def list_alerts(
    context: Context,
    tables: Tables,
    type: AlertType | None = None,
    dataset: Name | None = None,
    region: Name | None = None,
    schedule: Name | None = None,
    run: Name | None = None,
    status: Annotated[DeliveryStatus | None, Query(description="Of any of its deliveries")] = None,
    cursor: Cursor = None,
    limit: Limit = 50,
    format: Annotated[Format, Query(description="CSV has them all, whatever the limit")] = "json",
) -> Response:
    """Newest first, each with the state of its deliveries."""
    given = {"type": type, "dataset": dataset, "schedule_id": schedule, "job_id": run}
    conditions = [alerts.c[name] == value for name, value in given.items() if value]
    if names := region_names(region, dataset):
        conditions.append(alerts.c.region.in_(names))
    if status:
        conditions.append(alerts.c.seq.in_(sa.select(deliveries.c.alert_seq).where(deliveries.c.status == status)))
    if format == "csv":
        return tables.respond(_rows(context.engine, conditions, cursor), _COLUMNS, "csv", "alerts", False, source=now())
    return Json(_page(context.engine, conditions, cursor, limit).model_dump(mode="json"))


@router.get("/channels")
def list_channels(context: Context) -> Page[str]:
    """The names that `notify` takes. Their addresses are the operator's, and are not shown."""
    return Page(items=list(context.settings.listed_channels), next_cursor=None)


def _page(engine: sa.Engine, conditions: Conditions, cursor: int | None, limit: int) -> Page[Alert]:
    by_alert = defaultdict(list)
    with engine.connect() as db:
        rows, next_cursor = newest_first(db, sa.select(alerts).where(*conditions), alerts.c.seq, cursor, limit)
        theirs = sa.select(deliveries).where(deliveries.c.alert_seq.in_([row.seq for row in rows]))
        for delivery in db.execute(theirs.order_by(deliveries.c.channel)):
            next_attempt_at = delivery.due and datetime.fromtimestamp(delivery.due, UTC)
            by_alert[delivery.alert_seq].append(Delivery(**delivery._mapping, next_attempt_at=next_attempt_at))
    return Page(items=[_alert(row, by_alert[row.seq]) for row in rows], next_cursor=next_cursor)


def _alert(row: Record, its_deliveries: list[Delivery]) -> Alert:
    said = {"date": row.data["date"], "text": row.data["text"]}
    return Alert(**row._mapping, **said, timestamp=row.created_at, deliveries=its_deliveries)


def _rows(engine: sa.Engine, conditions: Conditions, cursor: int | None) -> Iterator[dict[str, Any]]:
    while True:
        page = _page(engine, conditions, cursor, _READ_AT_ONCE)
        for alert in page.items:
            states = ", ".join(f"{each.channel}: {each.status}" for each in alert.deliveries)
            yield alert.data | alert.model_dump(mode="json") | {"deliveries": states}
        if page.next_cursor is None:
            return
        cursor = int(page.next_cursor)
