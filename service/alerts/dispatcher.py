"""The dispatcher sends what is due.

Each channel has threads of its own, so a slow receiver holds up no job and no other channel.
"""

import logging
import threading
from collections import defaultdict

import sqlalchemy as sa

from service.alerts import outbox
from service.channels.message import Channel, Gone, Undelivered
from service.settings import Settings
from service.store.database import TROUBLE, log_trouble

_MOST_SENDERS = 4  # threads for one channel, in one process

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, engine: sa.Engine, settings: Settings) -> None:
        self._engine, self._settings = engine, settings
        self._senders: dict[str, list[threading.Thread]] = defaultdict(list)
        self._claim_ids: set[str] = set()

    def dispatch(self) -> None:
        """Start one more sender for each channel with something due. It returns at once."""
        with self._engine.connect() as db:
            names = outbox.due_channels(db)
        for name in names:
            senders = self._senders[name] = [thread for thread in self._senders[name] if thread.is_alive()]
            if len(senders) < _MOST_SENDERS:
                senders.append(threading.Thread(target=self.send_due, args=[name], daemon=True))
                senders[-1].start()

    def renew(self) -> None:
        if claim_ids := self._claim_ids.copy():
            with self._engine.begin() as db:
                outbox.renew(db, claim_ids, self._settings.lease_seconds)

    def send_due(self, name: str) -> None:
        """It stops at the first failure, so that a receiver in trouble is not flooded."""
        try:
            while self._send_next(name):
                pass
        except TROUBLE as error:
            log_trouble(error)

    def _send_next(self, name: str) -> bool:
        channel = self._settings.listed_channels.get(name)
        fingerprint = channel.fingerprint if channel else ""
        with self._engine.begin() as db:
            held = outbox.claim(db, name, channel is None or channel.takes_digests, self._settings.lease_seconds)
            why_gone = outbox.why_gone(db, name, fingerprint)
        if held is None:
            return False
        self._claim_ids.add(held.id)
        try:
            error = Gone(why_gone) if why_gone else _attempt(channel, held)
            with self._engine.begin() as db:
                outbox.finish(db, held, error, fingerprint)
        finally:
            self._claim_ids.discard(held.id)
        fields = {"channel": name, "alert_id": held.events[0].id, "alerts": len(held.events), "attempt": held.attempt}
        if error:
            log.warning("a message was not delivered: %s", error, extra={"fields": fields})
        else:
            log.info("a message was delivered", extra={"fields": fields})
        return error is None or isinstance(error, Gone)


def _attempt(channel: Channel | None, held: outbox.Claim) -> Undelivered | None:
    """Attempt a delivery, and say why it failed, if it did."""
    if channel is None:
        return Undelivered("The worker's EPIFIT_CHANNELS has no such channel.")
    try:
        channel.send(held.events, held.receipts)
    except Undelivered as error:
        return error
    except Exception as error:  # whose text may quote the address
        return Undelivered(f"Sending ended in {type(error).__name__}.")
    return None
