"""A look is what applying one rule gives."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from epifit.support.notices import Notice
from service.alerts.rules.episodes import Track
from service.alerts.store import Finding

Memory = dict[str, Any]  # as JSON keeps it


@dataclass
class Look:
    findings: list[Finding] = field(default_factory=list)
    memory: Memory = field(default_factory=dict)  # for the next look
    warnings: list[Notice] = field(default_factory=list)

    @classmethod
    def following(cls, memory: Memory) -> "Look":
        """Go on with a copy, so that a look that fails halfway leaves the memory as it was."""
        return cls(memory=deepcopy(memory))

    def pass_over(self, region: str, series: str | None, cause: str) -> None:
        self.warnings.append(Notice(code="not_watched", message=cause, region=region, series=series))

    def kept(self, region: str, series: str) -> Track | None:
        stored = self.memory.get(series, {}).get(region)
        return Track.from_json(stored) if stored else None

    def keep(self, region: str, series: str, track: Track) -> None:
        self.memory.setdefault(series, {})[region] = track.as_json()
