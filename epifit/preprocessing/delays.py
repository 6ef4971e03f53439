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
        self._ladders: dict[tuple[str, date], Ladder | None] = {}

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
        key = name, self._present(region, name, step)
        if key not in self._ladders:
            self._ladders[key] = None if dataset.measures[name].kind == "total" else self._learnt(*key)
        return self._ladders[key]

    def _present(self, region: str, name: str, step: Step) -> date:
        """Give the end of the period from which a series' lags are counted.

        Its values hold every revision up to `as_of`, so they have aged for as long as it has gone on being published.
        That can be well past the snapshot's end, or past its own last report.
        """
        snapshot = self._snapshot
        published = replace(snapshot, end=snapshot.dataset.credible_end).vintages(region, name)
        if not len(published.days):
            return snapshot.end
        periods_since = round(published.days_revised_after_last() / DAYS_IN[step])
        present = int(steps_from(int(published.days[-1]), step, np.array(periods_since)))
        return max(snapshot.end, min(date.fromordinal(present), snapshot.dataset.credible_end))

    def _learnt(self, name: str, present: date) -> Ladder | None:
        snapshot = replace(self._snapshot, end=present)
        regions = [each for each in self._largest if name in each.reports and snapshot.is_published(each.region, name)]
        if not regions:
            return None
        steps = [each.reports[name].step for each in regions]
        usual_step = max(sorted(set(steps)), key=steps.count)
        return Ladder.learn([snapshot.vintages(each.region, name) for each in regions], usual_step)

    @cached_property
    def _largest(self) -> list[RegionData]:
        return self._snapshot.largest(MOST_REGIONS)
