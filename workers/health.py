"""Files in which a worker or beat says how it is, for a container's health check."""

import tempfile
import time
import zlib
from contextlib import suppress
from pathlib import Path

from service.settings import Settings


def _folders(settings: Settings) -> tuple[Path, Path]:
    """The second is for a home that cannot be written."""
    return settings.home.expanduser(), Path(tempfile.gettempdir()) / f"epifit-{zlib.crc32(bytes(settings.home)):08x}"


def mark(settings: Settings, role: str, trouble: str | None = None) -> None:
    """Trouble has a file of its own, so that a process that is well cannot cover for one that is not."""
    for folder in _folders(settings):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            (folder / f"{role}.{'trouble' if trouble else 'alive'}").write_text(trouble or "")
            return


def complaint(settings: Settings, role: str) -> str | None:
    """Why the role is not well on this machine, if it is not."""
    seconds = max(settings.lease_seconds, 10)

    def recent(kind: str) -> list[Path]:
        paths = (folder / f"{role}.{kind}" for folder in _folders(settings))
        return [path for path in paths if path.is_file() and time.time() - path.stat().st_mtime < seconds]

    if troubled := recent("trouble"):
        return troubled[0].read_text() or "Work does not move."
    return None if recent("alive") else f"No {role} here has reached the database in the last {seconds:g} s."
