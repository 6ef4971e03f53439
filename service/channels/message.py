"""What a channel is given, and how it says that it could not pass that on."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

_DIGEST_DIGITS = 16


@dataclass(frozen=True)
class Event:
    id: str  # the same in every attempt
    type: str
    timestamp: datetime
    data: Mapping[str, Any]  # with a sentence under "text"


class Undelivered(Exception):
    """Its text is stored, logged and served, so it holds no address, secret or receiver's words."""


class Throttled(Undelivered):
    """The receiver asks to be left alone, for so many seconds if it says."""

    def __init__(self, cause: str, seconds: float | None) -> None:
        super().__init__(cause)
        self.seconds = seconds


class Gone(Undelivered):
    """The receiver wants nothing more, ever."""


class Channel(Protocol):
    @property
    def takes_digests(self) -> bool:
        """Whether all the events of a run come as one message."""

    @property
    def fingerprint(self) -> str:
        """A digest of its address, which shows when the operator has changed that."""

    @property
    def cautions(self) -> list[str]:
        """What the operator should change about it, though it works."""

    def send(self, events: Sequence[Event], receipts: set[str]) -> None:
        """Raises Undelivered. It adds a receipt for whatever arrives, and passes over what has one already."""


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_DIGITS]
