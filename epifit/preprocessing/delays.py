"""Reporting delays are learnt from a dataset's revisions. Forecasts, signals and levels all use them."""

import math
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.data.ladder import Ladder
from epifit.data.periods import DAYS_IN, steps_from
from epifit.data.series import RegionData, TimeSeries
from epifit.data.snapshot import Snapshot
from epifit.preprocessing.nowcast import Nowcast, nowcast
from epifit.support.arrays import Array

MOST_REGIONS = 100  # the largest, from which what a dataset's regions have in common is learnt
_LEAST_SHARE = 0.02
_CLEARLY_INCOMPLETE = 0.05  # the share by which a report is likely to change


def will_change(observed: float, once_complete: float) -> bool:
    """Say whether a report is so far from its nowcast that a reader should be given both."""
    return not math.isclose(once_complete, observed, rel_tol=_CLEARLY_INCOMPLETE)


@dataclass(frozen=True)
class Completeness:
    """It holds, by report, the share that is usually in by now, and that share's variance."""

    shares: Array
    variances: Array

    @classmethod
    def whole(cls, reports: int) -> "Completeness":
        return cls(np.ones(reports), np.zeros(reports))

    def before(self, row: int) -> "Completeness":
        return Completeness(self.shares[:row], self.variances[:row])


class Delays:
    """It holds the delays of a snapshot's series. Each is learnt when it is first needed."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._ladders: dict[tuple[str, int | None], Ladder | None] = {}

    def completeness(self, region: str, name: str, reports: TimeSeries) -> Completeness:
        """Say how much of each report is usually in by now."""
        if (ladder := self._ladder(region, name, reports.step)) is None:
            return Completeness.whole(len(reports.days))
        shares, variances = ladder.shares_in(self._snapshot.vintages(region, name)).at(ladder.lags(reports.days))
        return Completeness(np.maximum(shares, _LEAST_SHARE), variances)

    def nowcast(self, region: str, name: str, reports: TimeSeries) -> Nowcast | None:
        """Say what the last reports will become, or give None if the series has no revisions to learn from."""
        ladder = self._ladder(region, name, reports.step)
        if ladder is None or ladder.step != reports.step:
            return None
        return nowcast(ladder, self._snapshot.vintages(region, name), reports)

    def completed(self, region: str, name: str, reports: TimeSeries) -> TimeSeries:
        """Give the reports as they will probably become."""
        corrected = self.nowcast(region, name, reports)
        return corrected.reports if corrected else reports

    def _ladder(self, region: str, name: str, step: Step) -> Ladder | None:
        dataset = self._snapshot.dataset
        if not len(dataset.publications) or not self._snapshot.is_published(region, name):
            return None
        if dataset.measures[name].kind == "total" or (ladder := self._kept(name, None)) is None:
            return None
        due = self._newest_due(region, name, step)
        return self._kept(name, due) if due and due > ladder.newest else ladder

    def _newest_due(self, region: str, name: str, step: Step) -> int | None:
        """Give the last day of the period from which the lags of a region's reports are counted.

        Its last report holds every revision up to `as_of`, so it has aged for as long as it, or any later one, has
        been published. Of the later ones, only those days are read. A correction of an older report shows nothing.
        """
        days = self._snapshot.vintages(region, name).days
        if not len(days):
            return None
        last_day = int(days[-1])
        published = replace(self._snapshot, end=date.max).vintages(region, name)
        publications = published.came_out[published.days >= last_day]  # from the last report's first
        periods_since = round((publications.max() - publications[0]) / DAYS_IN[step])
        return int(steps_from(last_day, step, np.array(periods_since)))

    def _kept(self, name: str, due: int | None) -> Ladder | None:
        """Give the ladder whose lags count from that day, or else from the snapshot's newest report."""
        if (name, due) not in self._ladders:
            self._ladders[name, due] = self._learnt(name, due)
        return self._ladders[name, due]

    def _learnt(self, name: str, due: int | None) -> Ladder | None:
        snapshot = self._snapshot
        regions = [each for each in self._largest if name in each.reports and snapshot.is_published(each.region, name)]
        if not regions:
            return None
        steps = [each.reports[name].step for each in regions]
        usual_step = max(sorted(set(steps)), key=steps.count)
        return Ladder.learn([snapshot.vintages(each.region, name) for each in regions], usual_step, due)

    @cached_property
    def _largest(self) -> list[RegionData]:
        return self._snapshot.largest(MOST_REGIONS)
