"""Mail and chat, through Apprise. People read these, so a run's events come as one digest."""

import logging
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from service.channels.message import Event, Undelivered, digest_of

if TYPE_CHECKING:
    from apprise import Apprise

MOST_LISTED = 30  # sentences in a digest

_VERBATIM = re.compile(r"(mailto|json|xml|form)s?://", re.IGNORECASE)  # the services that find no markup in text
# Where a chat would begin a mention, such as @everyone or <!channel>, or a link.
_MARKUP = re.compile(r"@(?=\S)|<(?=\S)|\](?=\()|:(?=//)")
_ZERO_WIDTH_SPACE = "\u200b"
_USABLE = 0.85  # the share of a service's longest message that is filled, since escaping and numbering lengthen it
_LEAST_ROOM = 60  # characters
_MAIL = "E-Mail"  # as Apprise names that service
_NOT_AT_ALL = "The service was not reached, or refused the message."
_IN_PART = "Some recipients or parts were refused, and only those are tried again. The others have arrived."


@dataclass(frozen=True)
class People:
    address: str = field(repr=False)  # it holds a password or a token
    takes_digests = True

    def is_understood(self) -> bool:
        return len(self._services()) > 0

    @property
    def fingerprint(self) -> str:
        return digest_of(self.address)

    @property
    def cautions(self) -> list[str]:
        return []

    def send(self, events: Sequence[Event], receipts: set[str]) -> None:
        """Send the digest in as many parts as the service needs. Each part has a receipt for each recipient."""
        paragraphs, subject, services = _paragraphs(events), _subject(events), self._services()
        if not _VERBATIM.match(self.address):
            paragraphs = [_MARKUP.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", paragraph) for paragraph in paragraphs]
        service: Any = services[0]
        parts = _parts(paragraphs, room=max(int(_USABLE * service.body_maxlen) - len(subject), _LEAST_ROOM))
        has_failed = False
        for number, part in enumerate(parts, 1):
            name = f"{events[0].id} {number}"
            if digest_of(name) in receipts:
                continue
            _keep_receipts(service, name, receipts)
            title = f"{subject} ({number}/{len(parts)})" if len(parts) > 1 else subject
            if services.notify(part, title, body_format="text"):
                receipts.add(digest_of(name))
            else:
                has_failed = True
        if has_failed:
            raise Undelivered(f"{_IN_PART if receipts else _NOT_AT_ALL} `apprise -vv` can say why.")

    def _services(self) -> "Apprise":
        from apprise import Apprise, AppriseAsset  # an optional extra, which is slow to load

        for name in ("apprise", "urllib3"):  # their messages quote addresses
            logging.getLogger(name).handlers = [logging.NullHandler()]
            logging.getLogger(name).propagate = False
        services = Apprise(asset=AppriseAsset(app_id="epifit", app_desc="epifit", async_mode=False))
        if service := Apprise.instantiate(self.address, asset=services.asset):
            service.redirects = False  # whatever its address says
            _without_copies(service)
            services.add(service)
        return services


def _without_copies(service: Any) -> None:
    """Give each cc and bcc a mail of its own. Otherwise one that is refused fails the mail that the others got."""
    if service.service_name == _MAIL:
        service.targets += [(False, address) for address in sorted(service.cc | service.bcc)]
        service.cc, service.bcc = set(), set()


def _keep_receipts(service: Any, part: str, receipts: set[str]) -> None:
    """Apprise asks these two about each recipient, but by itself remembers the answers only within one call."""
    service.is_delivered = lambda recipient, per_message=False: digest_of(f"{part} {recipient!r}") in receipts
    service.mark_delivered = lambda recipient, per_message=False: receipts.add(digest_of(f"{part} {recipient!r}"))


def _subject(events: Sequence[Event]) -> str:
    """It is a header, so it has none of a user's text but a dataset's name, which is plain."""
    first = events[0]
    what = f"{len(events)} alerts" if len(events) > 1 else first.type.replace(".", " ")
    return f"epifit: {what}, {first.data['dataset']}" if first.data.get("dataset") else f"epifit: {what}"


def _paragraphs(events: Sequence[Event]) -> list[str]:
    paragraphs = [event.data["text"] for event in events[:MOST_LISTED]]
    if len(events) > MOST_LISTED:
        others = Counter(event.type for event in events[MOST_LISTED:])
        counts = ", ".join(f"{count} of {type}" for type, count in others.items())
        paragraphs.append(f"There are more: {counts}. GET /alerts?run={events[0].data['run']} lists them all.")
    return [*paragraphs, f"Message id: {events[0].id}"]


def _parts(paragraphs: Sequence[str], room: int) -> list[str]:
    """Fill each part with whole paragraphs. Only one that is longer than a part is broken."""
    parts: list[str] = []
    for paragraph in paragraphs:
        for piece in textwrap.wrap(paragraph, room) if len(paragraph) > room else [paragraph]:
            if parts and len(longer := f"{parts[-1]}\n\n{piece}") <= room:
                parts[-1] = longer
            else:
                parts.append(piece)
    return parts
