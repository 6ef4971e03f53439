"""If-Match and If-None-Match on a write. A dataset's ETag begins with its version, which is what they compare."""

import re
from dataclasses import dataclass

from service.problems import ServiceError


@dataclass(frozen=True)
class Condition:
    match: str | None = None
    none_match: str | None = None

    def check(self, version: str | None) -> None:
        """`version` is the current one, or None where there is nothing yet."""
        state = f"The current version is {version}." if version else "It does not exist yet."
        if self.match is not None and not _names(self.match, version):
            raise ServiceError(412, "precondition_failed", state, "Read it again, and send its ETag.", "If-Match")
        if self.none_match is not None and _names(self.none_match, version):
            raise ServiceError(412, "precondition_failed", state, "Use another name, or no condition.", "If-None-Match")


ALWAYS = Condition()


def _names(header: str, version: str | None) -> bool:
    tags = [re.split("[-.]", tag.strip().removeprefix("W/").strip('"'))[0] for tag in header.split(",")]
    return version is not None and ("*" in tags or version in tags)
