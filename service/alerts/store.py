"""Keeping alerts. Each is committed with its deliveries, before anything is sent."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import sqlalchemy as sa

from service.alerts.schemas import AlertType
from service.store.database import Clock, Record, now
from service.store.tables import alerts, deliveries


@dataclass(frozen=True)
class Finding:
    type: AlertType
    region: str | None
    date: date
    text: str
    figures: Mapping[str, Any] = field(default_factory=dict)


def raise_alerts(db: sa.Connection, job: Record, findings: Sequence[Finding], channels: Sequence[str]) -> None:
    """`job` is the run or the calibration that they come from. It raises alerts once."""
    if not findings:
        return
    origin = {"schedule": job.schedule_id, "run": job.id} if job.kind == "run" else {"calibration": job.id}
    shared = {"created_at": now(), "dataset": job.dataset, "schedule_id": job.schedule_id, "job_id": job.id}
    rows = [
        {"id": str(uuid.uuid4()), "type": each.type, "region": each.region, "data": _data(each, job) | origin} | shared
        for each in findings
    ]
    db.execute(sa.insert(alerts), rows)
    for channel in dict.fromkeys(channels):
        waiting = sa.select(alerts.c.seq, sa.literal(channel), sa.literal("pending"), sa.literal(0), Clock())
        columns = ["alert_seq", "channel", "status", "attempts", "due"]
        db.execute(sa.insert(deliveries).from_select(columns, waiting.where(alerts.c.job_id == job.id)))


def _data(finding: Finding, job: Record) -> dict[str, Any]:
    one_line = " ".join(finding.text.splitlines())
    said = {"region": finding.region, "date": str(finding.date), "text": one_line}
    return {**said, "dataset": job.dataset, **finding.figures}


def delete_old_alerts(engine: sa.Engine, days: int) -> None:
    pending = sa.exists().where(deliveries.c.alert_seq == alerts.c.seq, deliveries.c.status == "pending")
    old = alerts.c.created_at < now() - timedelta(days=days), ~pending
    with engine.connect() as db:  # most looks find nothing, and should not take SQLite's write lock for it
        if not db.scalar(sa.select(sa.exists().where(*old))):
            return
    with engine.begin() as db:
        db.execute(sa.delete(alerts).where(*old))
