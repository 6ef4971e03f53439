"""Mail and chat, through Apprise. People read these, so a run's events come as one digest."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from service.channels.message import Event, Undelivered

if TYPE_CHECKING:
    from apprise import Apprise

MOST_LISTED = 30  # sentences in a digest

_VERBATIM = re.compile(r"(mailto|json|xml|form)s?://", re.IGNORECASE)  # the services that find no markup in text
# Where a chat would begin a mention, such as @everyone or <!channel>, or a link.
_MARKUP = re.compile(r"@(?=\S)|<(?=\S)|\](?=\()|:(?=//)")
_ZERO_WIDTH_SPACE = "\u200b"


@dataclass(frozen=True)
class People:
    address: str = field(repr=False)  # it holds a password or a token
    takes_digests = True

    def is_understood(self) -> bool:
        return len(self._services()) > 0

    def send(self, events: Sequence[Event]) -> None:
        body = _body(events)
        if not _VERBATIM.match(self.address):
            body = _MARKUP.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", body)
        if not self._services().notify(body, _subject(events), body_format="text"):
            raise Undelivered("The service was not reached, or refused the message. `apprise -vv` can say why.")

    def _services(self) -> "Apprise":
        from apprise import Apprise, AppriseAsset  # an optional extra, which is slow to load

        for name in ("apprise", "urllib3"):  # their messages quote addresses
            logging.getLogger(name).handlers = [logging.NullHandler()]
            logging.getLogger(name).propagate = False
        services = Apprise(asset=AppriseAsset(app_id="epifit", app_desc="epifit", async_mode=False))
        if service := Apprise.instantiate(self.address, asset=services.asset):
            service.redirects = False  # whatever its address says
            services.add(service)
        return services


def _subject(events: Sequence[Event]) -> str:
    """It is a header, so it has none of a user's text but a dataset's name, which is plain."""
    first = events[0]
    what = f"{len(events)} alerts" if len(events) > 1 else first.type.replace(".", " ")
    return f"epifit: {what}, {first.data['dataset']}" if first.data.get("dataset") else f"epifit: {what}"


def _body(events: Sequence[Event]) -> str:
    paragraphs = [event.data["text"] for event in events[:MOST_LISTED]]
    if len(events) > MOST_LISTED:
        others = Counter(event.type for event in events[MOST_LISTED:])
        counts = ", ".join(f"{count} of {type}" for type, count in others.items())
        paragraphs.append(f"There are more: {counts}. GET /alerts?run={events[0].data['run']} lists them all.")
    return "\n\n".join([*paragraphs, f"Message id: {events[0].id}"])
