"""One region's series, as they are forecast."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epifit.data.periods import WEEK
from epifit.data.series import TimeSeries
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.nowcast import Nowcast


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
