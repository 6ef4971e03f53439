"""This module gives a dataset's levels, with a row for each region."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from epifit.data.named import NamedData
from epifit.data.periods import forecast_step
from epifit.data.series import RegionData
from epifit.data.snapshot import Snapshot
from epifit.preprocessing.delays import Delays, will_change
from epifit.surveillance.choice import regions_asked, series_asked
from epifit.surveillance.levels.ranking import levels_of, value_up_to
from epifit.surveillance.schemas import LevelQuestion, LevelRow

LEVEL_COLUMNS = tuple(LevelRow.model_fields)


class LevelTable:
    """The question is checked at once, and the levels are worked out as they are read."""

    def __init__(self, source: NamedData, question: LevelQuestion) -> None:
        dataset = self._dataset = source.data
        self._question, self._excluded = question, (*source.excluded_seasons, *question.exclude)
        self._regions = regions_asked(dataset, question.region)
        self._names = series_asked(dataset, question.series)[: len(question.series) or 1]
        self._delays = Delays(Snapshot(dataset, dataset.end, question.as_of))

    @property
    def most_rows(self) -> int:
        return len(self._regions) * len(self._names)

    def rows(self) -> Iterator[dict[str, Any]]:
        for region in self._regions:
            seen = self._dataset.seen(region, self._question.end, self._question.as_of)
            for name in self._names:
                row = dict.fromkeys(LEVEL_COLUMNS) | {"region": region, "series": name}
                yield row | (self._figures(seen, name) if seen and name in seen.reports else self._none(region))

    def _figures(self, seen: RegionData, name: str) -> dict[str, Any]:
        reports = seen.reports[name]
        levels = levels_of(reports, self._question.end, self._excluded, seen.reports)
        last_day = int(reports.days[-1])
        observed = value_up_to(reports, last_day)
        once_complete = value_up_to(self._delays.completed(seen.region, name, reports), last_day)
        nowcast = once_complete if will_change(observed, once_complete) else None
        warnings = [warning.message for warning in (*levels.warnings, *levels.of_nowcast(observed, nowcast))]
        return {
            "period": levels.period,
            **{str(level): threshold for level, threshold in (levels.thresholds or {}).items()},
            "seasons": levels.seasons,
            "date": date.fromordinal(last_day).isoformat(),
            "observed": observed,
            "level": levels.level_of(observed, nowcast),
            "reason": levels.reason,
            "warning": " ".join(warnings) or None,
            "nowcast": nowcast,
            "left_out": ", ".join(levels.left_out) or None,
        }

    def _none(self, region: str) -> dict[str, Any]:
        period = forecast_step(self._dataset.regions[region].step)
        return {"period": period, "seasons": 0, "reason": "The region has no report of this series by then."}
