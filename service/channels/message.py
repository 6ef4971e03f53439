"""What a channel is given, and how it says that it could not pass that on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol


@dataclass(frozen=True)
class Event:
    id: str  # the same in every attempt
    type: str
    timestamp: datetime
    data: Mapping[str, Any]  # with a sentence under "text"


class Undelivered(Exception):
    """Its text is stored, logged and served, so it holds no address, secret or receiver's words."""


class Channel(Protocol):
    @property
    def takes_digests(self) -> bool:
        """Whether all the events of a run come as one message."""

    def send(self, events: Sequence[Event]) -> None:
        """Raises Undelivered."""
