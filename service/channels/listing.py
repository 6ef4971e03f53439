"""The channels in the operator's TOML file. No message here repeats a value, since any may be a secret."""

import base64
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

import httpx

from epifit.support.errors import InputError, quote, suggest, unknown
from service.channels.message import Channel
from service.channels.people import People
from service.channels.webhook import Webhook
from service.support.addresses import NAME_PATTERN, check_address
from service.support.operator_files import read_toml

_KEYS = ("url", "secret", "apprise")
_SECRET_PREFIX = "whsec_"
_FORMS = 'Write url = "https://…" and secret = "whsec_…", or else apprise = "mailto://…".'


@lru_cache(maxsize=8)
def listed(path: Path | None) -> dict[str, Channel]:
    """Raises an InputError whose field is the key at fault."""
    tables = read_toml(path, "EPIFIT_CHANNELS") if path else {}
    return {name: _channel(name, table) for name, table in tables.items()}


def cautions_about(channels: Mapping[str, Channel]) -> list[str]:
    return [f"The channel {name}: {caution}" for name, channel in channels.items() for caution in channel.cautions]


def check_names(names: Iterable[str], channels: Mapping[str, Channel], field: str) -> None:
    for name in names:
        if not channels:
            remedy = "The operator lists channels in the TOML file that EPIFIT_CHANNELS names."
            raise InputError(field, f"There is no channel {quote(name)}, nor any other.", remedy)
        if name not in channels:
            raise unknown(field, "channel", name, channels)


def _refuse(key: str, cause: str, remedy: str) -> NoReturn:
    raise InputError(f"EPIFIT_CHANNELS: {key}", cause, remedy)


def _channel(name: str, table: Any) -> Channel:
    if not re.fullmatch(NAME_PATTERN, name):
        _refuse(name, "It cannot name a channel.", "Use letters, digits and hyphens.")
    if not isinstance(table, dict):
        _refuse(name, "It is no table.", f"Put it under a channel's name, such as [ops]. {_FORMS}")
    for key, value in table.items():
        if key not in _KEYS:
            _refuse(f"{name}.{key}", "There is no such key here.", suggest(key, _KEYS))
        if not isinstance(value, str):
            _refuse(f"{name}.{key}", "It must be text.", "Put it in quotes.")
    if table.keys() == {"apprise"}:
        return _people(f"{name}.apprise", table["apprise"])
    if table.keys() != {"url", "secret"}:
        _refuse(name, f"It has {' and '.join(table) or 'nothing'}.", _FORMS)
    return Webhook(_url(f"{name}.url", table["url"]), _key(f"{name}.secret", table["secret"]))


def _people(key: str, address: str) -> People:
    if find_spec("apprise") is None:
        _refuse(key, "Mail and chat need the package apprise.", "Install it with `pip install 'epifit[notify]'`.")
    channel = People(address)
    if not channel.is_understood():
        _refuse(key, "Apprise cannot use this address.", "`apprise --details` lists the forms that it takes.")
    return channel


def _url(key: str, address: str) -> httpx.URL:
    try:
        check_address(address)
    except ValueError as error:
        _refuse(key, f"{error}.", "Correct it.")
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        _refuse(key, "It is no HTTP address.", 'Write "https://…".')
    return url


def _key(key: str, secret: str) -> bytes:
    encoded = secret.removeprefix(_SECRET_PREFIX).rstrip("=")
    try:
        decoded = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        decoded = b""
    if not decoded:
        remedy = f"Make one with `echo {_SECRET_PREFIX}$(openssl rand -base64 32)`."
        _refuse(key, f"It is not {_SECRET_PREFIX} and then a key in base64.", remedy)
    return decoded
