"""How much of each of the last reports is usually in by now, where the data have revisions."""

import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.ladder import Ladder
from epifit.data.series import TimeSeries
from epifit.data.vintages import Vintages
from epifit.preprocessing.nowcast import nowcast
from epifit.support.arrays import Array

_MOST_REGIONS = 100  # that the pooled shares are learnt from
_LEAST_SHARE = 0.02
_CLEARLY_INCOMPLETE = 0.05  # the share by which a report is likely to change


def will_change(observed: float, once_complete: float) -> bool:
    """Say whether a report is so far from its nowcast that a reader should be given both."""
    return not math.isclose(once_complete, observed, rel_tol=_CLEARLY_INCOMPLETE)


@dataclass(frozen=True)
class Completeness:
    """By report: the share of it that is usually in by now, and that share's variance."""

    shares: Array
    variances: Array

    @classmethod
    def whole(cls, reports: int) -> "Completeness":
        return cls(np.ones(reports), np.zeros(reports))

    def before(self, row: int) -> "Completeness":
        return Completeness(self.shares[:row], self.variances[:row])


@dataclass(frozen=True)
class Delays:
    """Of a dataset, as they had shown themselves by `as_of`."""

    dataset: Dataset
    as_of: date | None
    _ladders: dict[str, Ladder | None] = field(default_factory=dict, init=False)

    def completeness(self, region: str, name: str, reports: TimeSeries) -> Completeness:
        if (ladder := self._ladder(region, name)) is None:
            return Completeness.whole(len(reports.days))
        shares, variances = ladder.shares_in(self._log(region, name)).at(ladder.lags(reports.days))
        return Completeness(np.maximum(shares, _LEAST_SHARE), variances)

    def completed(self, region: str, name: str, reports: TimeSeries) -> TimeSeries:
        """Give the reports as they will probably become, by the nowcast that forecasts start from."""
        ladder = self._ladder(region, name)
        if ladder is None or ladder.step != reports.step:
            return reports
        return nowcast(ladder, self._log(region, name), reports).reports

    def _ladder(self, region: str, name: str) -> Ladder | None:
        if not len(self.dataset.publications) or name not in self.dataset.histories[region].logs:
            return None
        if name not in self._ladders:
            self._ladders[name] = self._learnt(name)
        return self._ladders[name]

    def _learnt(self, name: str) -> Ladder | None:
        having = [region for region, series in self.dataset.regions.items() if name in series.reports]
        published = [region for region in having if name in self.dataset.histories[region].logs]
        sample = published[:: math.ceil(len(published) / _MOST_REGIONS)]
        steps = Counter(self.dataset.regions[region].reports[name].step for region in sample)
        logs = [log for region in sample if len((log := self._log(region, name)).days)]
        return Ladder.learn(logs, steps.most_common(1)[0][0])

    def _log(self, region: str, name: str) -> Vintages:
        return self.dataset.histories[region].logs[name].known(self.as_of.toordinal() if self.as_of else None)
