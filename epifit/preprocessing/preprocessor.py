"""The preprocessor takes a region's reports to the series that are forecast, with what all regions show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import WEEK
from epifit.data.series import RegionData, TimeSeries
from epifit.data.snapshot import Snapshot
from epifit.preprocessing.clean import LEAST_DAYS, cleaned_series
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.delays import MOST_REGIONS, Delays
from epifit.preprocessing.incomplete import without_incomplete
from epifit.preprocessing.nowcast import Nowcast
from epifit.preprocessing.ordinary_days import SharedHolidays, shared_effects, without_holidays
from epifit.support.statistics import mean


@dataclass(frozen=True, eq=False)
class Preprocessed:
    """Each is by the name of its series."""

    cleaned: dict[str, Cleaned]
    nowcasts: dict[str, Nowcast]
    covariates: Mapping[str, TimeSeries]
    population: float  # over that of the dataset's mean region, or NaN

    def sigma(self, name: str) -> float:
        """Give the deviation that revisions leave in the logarithm of the last week's or month's level."""
        if name not in self.nowcasts:
            return 0.0
        days, cleaned = self.nowcasts[name].reports.days, self.cleaned[name]
        days_in_level = WEEK if cleaned.additive else 1
        in_last_level = (days <= cleaned.last) & (days > cleaned.last - days_in_level)
        return self.nowcasts[name].sigma(np.flatnonzero(in_last_level))


class Preprocessor:
    """It learns the delays and the holidays' effects from a snapshot's largest regions, and applies them to any."""

    def __init__(self, snapshot: Snapshot, country: str | None = None) -> None:
        self._country, self._delays = country, Delays(snapshot)
        populations = [each.population or np.nan for each in snapshot.dataset.histories.values()]
        self._mean_population = float(mean(np.array(populations))[0])
        corrected = [self._corrected(each, LEAST_DAYS) for each in snapshot.largest(MOST_REGIONS)]
        alike: dict[tuple[str, Step], list[Cleaned]] = {}
        for region in corrected:
            for name, cleaned in region.cleaned.items():
                alike.setdefault((name, cleaned.step), []).append(cleaned)
        self._holidays = {key: shared_effects(regions, country) for key, regions in alike.items()}
        self.largest = [self._on_ordinary_days(region) for region in corrected]

    def apply(self, data: RegionData, least_days: int = LEAST_DAYS) -> Preprocessed:
        """Clean a region's reports, correct the last ones for delay, and take out its holidays."""
        return self._on_ordinary_days(self._corrected(data, least_days))

    def _corrected(self, data: RegionData, least_days: int) -> Preprocessed:
        nowcasts = {
            name: found
            for name, reports in data.reports.items()
            if data.origin_of(name) == name and (found := self._delays.nowcast(data.region, name, reports))
        }
        cleaned = cleaned_series(data, least_days, {name: each.reports for name, each in nowcasts.items()})
        return Preprocessed(cleaned, nowcasts, data.covariates, (data.population or np.nan) / self._mean_population)

    def _on_ordinary_days(self, region: Preprocessed) -> Preprocessed:
        """Take the holidays out first, so that a dip is not mistaken for an incomplete report."""
        cleaned = {}
        for name, each in region.cleaned.items():
            ordinary = without_holidays(each, self._holidays.get((name, each.step), SharedHolidays()), self._country)
            cleaned[name] = ordinary if name in region.nowcasts else without_incomplete(ordinary, name)
        return replace(region, cleaned=cleaned)
