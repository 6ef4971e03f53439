"""A snapshot holds every region's figures on the day that they are read, when some may have gone stale."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import SHORTEST_DAYS, forecast_step
from epifit.data.reach import common_last_day
from epifit.reporting.bulletin.request import BulletinRequest
from epifit.reporting.bulletin.schemas import Figures

# A report is the newest there is until the next has ended and been published.
_FRESH_DAYS: dict[Step, int] = {"day": 7, "week": 14, "month": 62}
_REACHING = 0.75  # the quantile of the regions' last days that is the bulletin's, so that a few early ones wait


@dataclass(frozen=True)
class BulletinSnapshot:
    request: BulletinRequest
    figures: Sequence[Figures]  # of the regions that have been worked out
    clock: date

    @property
    def today(self) -> date:
        """A bulletin of an earlier day is read as of that day."""
        question = self.request.question
        return min(question.as_of or question.end or self.clock, self.clock)

    @cached_property
    def day(self) -> date:
        regions = list(self.request.reports.values())
        by_many = np.quantile([reports.days[-1] for reports in regions], _REACHING, method="higher")
        return date.fromordinal(min(by_many, common_last_day(regions)))

    @cached_property
    def reported_by(self) -> Step:
        steps = Counter(reports.step for reports in self.request.reports.values() if self._reaches(reports.days[-1]))
        return steps.most_common(1)[0][0]

    @property
    def period(self) -> Step:
        return forecast_step(self.reported_by)

    @property
    def is_old(self) -> bool:
        return self._is_old(self.day)

    @property
    def pending(self) -> int:
        return len(self.request.regions) - len(self.figures)

    @cached_property
    def lead(self) -> Figures | None:
        """Give the only region, or the one that is the sum of the others."""
        if len(self.request.regions) == 1:
            return next(iter(self.figures), None)
        return next((each for each in self.figures if each.region == self.request.whole), None)

    @cached_property
    def parts(self) -> list[Figures]:
        return [each for each in self.figures if each is not self.lead]

    @cached_property
    def current(self) -> list[Figures]:
        """Give the parts that are as new as the bulletin, which alone are counted in its sentences."""
        return [each for each in self.parts if not self.is_behind(each)]

    @property
    def most_have_a_level(self) -> bool:
        """Say whether most regions have a level. Otherwise the levels say little of where things are worst."""
        return 2 * sum(each.level is not None for each in self.current) >= len(self.current)

    def is_behind(self, figures: Figures) -> bool:
        return figures.date is None or (self.day - figures.date).days >= SHORTEST_DAYS[figures.period]

    def is_stale(self, figures: Figures) -> bool:
        return self.is_behind(figures) or self._is_old(figures.date or self.day)

    def _is_old(self, last_day: date) -> bool:
        return (self.today - last_day).days > _FRESH_DAYS[self.reported_by]

    def _reaches(self, last_day: int) -> bool:
        return last_day >= self.day.toordinal()
