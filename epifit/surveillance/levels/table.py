"""A dataset's levels, with a row for each region."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from epifit.data.dataset import Dataset
from epifit.data.periods import forecast_step
from epifit.data.series import Reports
from epifit.schemas.surveillance import LevelQuestion, LevelRow
from epifit.surveillance.choice import regions_asked, series_asked
from epifit.surveillance.completeness import Delays
from epifit.surveillance.levels.ranking import levels_of, value_up_to

LEVEL_COLUMNS = tuple(LevelRow.model_fields)

_NEARLY_COMPLETE = 0.9
_NO_CLEAR_ONSET = (
    "Past epidemics did not stand clear of the weeks before them, so the epidemic threshold is set to the medium one. "
    "If reporting has grown over the years, use a rate or a share."
)


class LevelTable:
    """The question is checked at once, and the levels are worked out as they are read."""

    def __init__(self, dataset: Dataset, question: LevelQuestion) -> None:
        self._dataset, self._question = dataset, question
        self._regions = regions_asked(dataset, question.region)
        self._names = series_asked(dataset, question.series)[: len(question.series) or 1]
        self._delays = Delays(dataset, question.as_of)

    @property
    def most_rows(self) -> int:
        return len(self._regions) * len(self._names)

    def rows(self) -> Iterator[dict[str, Any]]:
        for region in self._regions:
            seen = self._dataset.seen(region, self._question.end, self._question.as_of)
            for name in self._names:
                row = dict.fromkeys(LEVEL_COLUMNS) | {"region": region, "series": name}
                reports = seen.reports.get(name) if seen else None
                yield row | (self._figures(region, name, reports) if reports else self._none(region))

    def _figures(self, region: str, name: str, reports: Reports) -> dict[str, Any]:
        levels = levels_of(reports, self._question.end, self._question.exclude)
        last_day = int(reports.days[-1])
        observed = value_up_to(reports, last_day)
        warnings = [levels.warning] if levels.warning else []
        if levels.thresholds and levels.thresholds["epidemic"] == levels.thresholds["medium"]:
            warnings.append(_NO_CLEAR_ONSET)
        share = self._delays.completeness(region, name, reports).shares[-1]
        if share < _NEARLY_COMPLETE:
            warnings.append(f"About {share:.0%} of the last report is usually in by now, so its level may yet rise.")
        return {
            "period": levels.period,
            **{str(level): threshold for level, threshold in (levels.thresholds or {}).items()},
            "seasons": levels.seasons,
            "date": date.fromordinal(last_day).isoformat(),
            "observed": observed,
            "level": levels.level_of(observed),
            "reason": levels.reason,
            "warning": " ".join(warnings) or None,
        }

    def _none(self, region: str) -> dict[str, Any]:
        period = forecast_step(self._dataset.regions[region].step)
        return {"period": period, "seasons": 0, "reason": "The region has no report of this series by then."}
