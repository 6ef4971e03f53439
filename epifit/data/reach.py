"""No single region's mistaken date changes how far a dataset reaches. Days are ordinals."""

from collections.abc import Sequence

import numpy as np

from epifit.data.kinds import Step
from epifit.data.series import TimeSeries

_LONGEST_WAIT: dict[Step, int] = {"day": 7, "week": 10, "month": 45}  # days, after which a report has left a gap
_MANY = 0.75  # the quantile of the last days that so many regions reach that it needs no other support


def common_last_day(regions: Sequence[TimeSeries]) -> int:
    """Give the last day that two regions reach with no gap before it, or that a quarter of them reach, and two.

    Of two regions, the later one's own reports have to bear it out.
    """
    last_days = sorted(int(reports.days[-1]) for reports in regions)
    with_no_gap = sorted(int(reports.days[-1]) for reports in regions if not _ends_after_a_gap(reports))
    if len(regions) <= 2:
        return max([last_days[0], *with_no_gap])
    by_many = min(last_days[-2], int(np.quantile(last_days, _MANY, method="higher")))
    return max([by_many, *with_no_gap[:-1]])


def credible_last_day(reports: TimeSeries, common_day: int) -> int:
    """Give a region's last day, leaving out any reports past the common one that come after a gap."""
    is_stray = (reports.days[1:] > common_day) & (np.diff(reports.days) > _LONGEST_WAIT[reports.step])
    return int(reports.days[is_stray.argmax() if is_stray.any() else -1])


def _ends_after_a_gap(reports: TimeSeries) -> bool:
    return len(reports.days) < 2 or reports.days[-1] - reports.days[-2] > _LONGEST_WAIT[reports.step]
