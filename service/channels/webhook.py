"""A POST for each event, signed as the Standard Webhooks specification says."""

import asyncio
import base64
import hmac
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from http import HTTPStatus

import httpx
import orjson

from epifit.support.retry_after import seconds_asked
from epifit.version import __version__
from service.channels.message import Event, Gone, Throttled, Undelivered, digest_of
from service.support.outbound import UnusableSetting, certificate_fault, client_for, why_no_connection

ANSWER_SECONDS = 15.0  # for the whole exchange, so that a receiver that drips is given up on too

_LEAST_KEY_BYTES = 24
_OVERLOADED = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT)


@dataclass(frozen=True)
class Webhook:
    url: httpx.URL = field(repr=False)  # it may hold a token
    key: bytes = field(repr=False)
    takes_digests = False

    @property
    def fingerprint(self) -> str:
        return digest_of(str(self.url))

    @property
    def cautions(self) -> list[str]:
        caution = (
            f"Its secret has {len(self.key)} bytes, and under {_LEAST_KEY_BYTES} its signatures can be forged more "
            "easily. Make one with `echo whsec_$(openssl rand -base64 32)`."
        )
        return [caution] if len(self.key) < _LEAST_KEY_BYTES else []

    def send(self, events: Sequence[Event], receipts: set[str]) -> None:
        """It keeps no receipts, since each attempt has one event, which arrives whole or not at all."""
        for event in events:
            _check(self._answer_to(event))

    def _answer_to(self, event: Event) -> httpx.Response:
        try:
            return asyncio.run(asyncio.wait_for(self._post(event), ANSWER_SECONDS))
        except TimeoutError:
            raise Undelivered(f"The receiver did not answer within {ANSWER_SECONDS:g} s.") from None
        except UnusableSetting as error:
            raise Undelivered(str(error)) from None
        except (httpx.HTTPError, OSError) as error:
            if fault := certificate_fault(error):
                raise Undelivered(f"The receiver's certificate was not accepted: {fault}") from None
            raise Undelivered(f"The receiver was not reached: {why_no_connection(error)}.") from None

    async def _post(self, event: Event) -> httpx.Response:
        """The answer's body is never read."""
        payload = {"type": event.type, "timestamp": event.timestamp, "data": event.data}
        body = orjson.dumps(payload, option=orjson.OPT_UTC_Z)
        async with (
            client_for(httpx.AsyncClient, timeout=None, follow_redirects=False) as client,
            client.stream("POST", self.url, content=body, headers=self._headers(event.id, body)) as answer,
        ):
            return answer

    def _headers(self, event_id: str, body: bytes) -> dict[str, str]:
        sent_at = str(int(time.time()))
        signature = hmac.digest(self.key, f"{event_id}.{sent_at}.".encode() + body, "sha256")
        return {
            "content-type": "application/json",
            "user-agent": f"epifit/{__version__}",
            "webhook-id": event_id,
            "webhook-timestamp": sent_at,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }


def _check(answer: httpx.Response) -> None:
    if answer.is_success:
        return
    said = f"The receiver answered {answer.status_code}"
    if answer.is_redirect:
        raise Undelivered(f"{said}, and redirects are not followed.")
    if answer.status_code == HTTPStatus.GONE:
        raise Gone(f"{said}, so nothing more is sent there. Change its url, or try it with `epifit channels test`.")
    seconds = seconds_asked(answer.headers)
    if answer.status_code in _OVERLOADED or seconds is not None:
        raise Throttled(f"{said}.", seconds)
    raise Undelivered(f"{said}.")
