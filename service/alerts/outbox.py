"""Every change of a delivery's state.

An attempt holds a claim, which its process renews. If that dies, the delivery falls due again, under the same id.
"""

import uuid
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from service.channels.message import Event, Gone, Throttled, Undelivered
from service.store.database import Clock, insert_new, now, one_at_a_time
from service.store.tables import alerts, channel_states, deliveries

_FIRST_PAUSE, _LONGEST_PAUSE, _DAY = 2.0, 2 * 3600.0, 24 * 3600.0  # seconds
_CLAIMS_LOCK = 0x73656E64  # "send"
_UNDELIVERED = ("pending", "failed")
_PENDING = deliveries.c.status == "pending"
_PAUSED = sa.select(channel_states.c.name).where(channel_states.c.paused_until > Clock())
_DUE = _PENDING, deliveries.c.due <= Clock(), deliveries.c.channel.not_in(_PAUSED)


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
    channel: str
    receipts: set[str]  # for the parts and recipients that have been reached. An attempt adds to them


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
    held = sa.select(alerts, deliveries.c.attempts, deliveries.c.receipts).join(deliveries)
    rows = db.execute(held.where(deliveries.c.claim == claim_id).order_by(alerts.c.seq)).all()
    events = [Event(row.id, row.type, row.created_at, row.data) for row in rows]
    return Claim(claim_id, rows[0].attempts + 1, events, channel, set(rows[0].receipts or ())) if rows else None


def renew(db: sa.Connection, claim_ids: Collection[str], seconds: float) -> None:
    db.execute(sa.update(deliveries).where(deliveries.c.claim.in_(claim_ids)).values(due=Clock() + seconds))


def finish(db: sa.Connection, held: Claim, error: Undelivered | None, fingerprint: str = "") -> None:
    """`fingerprint` is that of the channel's address, which is remembered if its receiver has gone."""
    pause = pause_after(held.attempt)
    if isinstance(error, Throttled):
        pause = max(pause, min(error.seconds or 0, _DAY))
        _pause(db, held.channel, pause)
    if isinstance(error, Gone):
        _set_state(db, held.channel, gone=fingerprint, cause=str(error))
    outcome: dict[str, object]
    if error is None:
        outcome = {"status": "delivered", "due": None, "delivered_at": now()}
    elif held.attempt >= MOST_ATTEMPTS or isinstance(error, Gone):
        outcome = {"status": "failed", "due": None}
    else:
        outcome = {"due": Clock() + pause, "receipts": sorted(held.receipts)}
    ending = sa.update(deliveries).where(deliveries.c.claim == held.id)
    db.execute(ending.values(**outcome, claim=None, attempts=held.attempt, error=error and str(error)))


def _pause(db: sa.Connection, channel: str, seconds: float) -> None:
    """Hold back all of a channel's deliveries, and any that come meanwhile."""
    until = Clock() + seconds
    paused_longer = channel_states.c.name == channel, channel_states.c.paused_until > until
    if not db.scalar(sa.select(sa.exists().where(*paused_longer))):
        _set_state(db, channel, paused_until=until)
    waiting = _PENDING, deliveries.c.channel == channel, deliveries.c.claim.is_(None), deliveries.c.due < until
    db.execute(sa.update(deliveries).where(*waiting).values(due=until))


def _set_state(db: sa.Connection, channel: str, **columns: object) -> None:
    insert_new(db, channel_states, {"name": channel})
    db.execute(sa.update(channel_states).where(channel_states.c.name == channel).values(columns))


def why_gone(db: sa.Connection, channel: str, fingerprint: str) -> str | None:
    """Give the error with which the receiver at that address asked for nothing more, if it did."""
    same_address = channel_states.c.name == channel, channel_states.c.gone == fingerprint
    return db.scalar(sa.select(channel_states.c.cause).where(*same_address))


def reopen(db: sa.Connection, channel: str) -> None:
    db.execute(sa.delete(channel_states).where(channel_states.c.name == channel))


def undelivered(db: sa.Connection, channels: Iterable[str]) -> dict[tuple[str, str], int]:
    """By channel and status. Those channels are there even with none."""
    counts = {(channel, status): 0 for channel in channels for status in _UNDELIVERED}
    groups = deliveries.c.channel, deliveries.c.status
    query = sa.select(*groups, sa.func.count()).where(deliveries.c.status.in_(_UNDELIVERED)).group_by(*groups)
    return counts | {(channel, status): number for channel, status, number in db.execute(query)}
