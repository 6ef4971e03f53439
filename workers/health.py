"""A file that a worker or beat touches while it is well, for a container's health check."""

import time
from contextlib import suppress

from service.settings import Settings


def mark_alive(settings: Settings, role: str) -> None:
    with suppress(OSError):
        settings.home.mkdir(parents=True, exist_ok=True)
        (settings.home / f"{role}.alive").touch()


def is_alive(settings: Settings, role: str) -> bool:
    mark = settings.home / f"{role}.alive"
    return mark.exists() and time.time() - mark.stat().st_mtime < max(settings.lease_seconds, 10)
