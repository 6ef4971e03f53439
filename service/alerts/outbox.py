"""Every change of a delivery's state.

An attempt holds a claim, which its process renews. If that dies, the delivery falls due again, under the same id.
"""

import uuid
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from service.channels.message import Event
from service.store.database import Clock, now, one_at_a_time
from service.store.tables import alerts, deliveries

_FIRST_PAUSE, _LONGEST_PAUSE, _DAY = 2.0, 2 * 3600.0, 24 * 3600.0  # seconds
_CLAIMS_LOCK = 0x73656E64  # "send"
_UNDELIVERED = ("pending", "failed")
_PENDING = deliveries.c.status == "pending"
_DUE = _PENDING, deliveries.c.due <= Clock()


def pause_after(attempts: int) -> float:
    return min(_FIRST_PAUSE * 2 ** (attempts - 1), _LONGEST_PAUSE)


def _attempts_in(seconds: float) -> int:
    attempts, waited = 1, 0.0
    while waited < seconds:
        waited += pause_after(attempts)
        attempts += 1
    return attempts


MOST_ATTEMPTS = _attempts_in(_DAY)  # counted and not timed, so that a day for which epifit was down uses up none


@dataclass(frozen=True)
class Claim:
    id: str
    attempt: int
    events: list[Event]


def due_channels(db: sa.Connection) -> list[str]:
    return list(db.scalars(sa.select(deliveries.c.channel).where(*_DUE).distinct()))


def claim(db: sa.Connection, channel: str, with_its_run: bool, seconds: float) -> Claim | None:
    """The channel's delivery that has been due for longest, and for a digest all the others of its run."""
    one_at_a_time(db, _CLAIMS_LOCK)
    mine = deliveries.c.channel == channel
    longest_due = sa.select(deliveries.c.alert_seq).where(*_DUE, mine).order_by(deliveries.c.due).limit(1)
    first = longest_due.correlate(None).scalar_subquery()
    wanted = deliveries.c.alert_seq == first
    if with_its_run:
        job_id = sa.select(alerts.c.job_id).where(alerts.c.seq == first).correlate(None).scalar_subquery()
        wanted = deliveries.c.alert_seq.in_(sa.select(alerts.c.seq).where(alerts.c.job_id == job_id))
    claim_id = uuid.uuid4().hex
    db.execute(sa.update(deliveries).where(_PENDING, mine, wanted).values(claim=claim_id, due=Clock() + seconds))
    held = sa.select(alerts, deliveries.c.attempts).join(deliveries).where(deliveries.c.claim == claim_id)
    rows = db.execute(held.order_by(alerts.c.seq)).all()
    events = [Event(row.id, row.type, row.created_at, row.data) for row in rows]
    return Claim(claim_id, rows[0].attempts + 1, events) if rows else None


def renew(db: sa.Connection, claim_ids: Collection[str], seconds: float) -> None:
    db.execute(sa.update(deliveries).where(deliveries.c.claim.in_(claim_ids)).values(due=Clock() + seconds))


def finish(db: sa.Connection, held: Claim, error: str | None) -> None:
    outcome: dict[str, object]
    if error is None:
        outcome = {"status": "delivered", "due": None, "delivered_at": now()}
    elif held.attempt >= MOST_ATTEMPTS:
        outcome = {"status": "failed", "due": None}
    else:
        outcome = {"due": Clock() + pause_after(held.attempt)}
    ending = sa.update(deliveries).where(deliveries.c.claim == held.id)
    db.execute(ending.values(**outcome, claim=None, attempts=held.attempt, error=error))


def undelivered(db: sa.Connection, channels: Iterable[str]) -> dict[tuple[str, str], int]:
    """By channel and status. Those channels are there even with none."""
    counts = {(channel, status): 0 for channel in channels for status in _UNDELIVERED}
    groups = deliveries.c.channel, deliveries.c.status
    query = sa.select(*groups, sa.func.count()).where(deliveries.c.status.in_(_UNDELIVERED)).group_by(*groups)
    return counts | {(channel, status): number for channel, status, number in db.execute(query)}
