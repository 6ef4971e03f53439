"""Each report covers the days that the option `period` gives, or that the dates show.

Days are ordinals, as `date.toordinal` gives them.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from epifit.data.kinds import Period, Step
from epifit.support.advice import option
from epifit.support.arrays import Array, Integers, Mask, trailing

WEEK = 7  # days
HALF_WEEK = 3  # whole days
YEAR = 365.25  # days
DAYS_IN: dict[Step, float] = {"day": 1.0, "week": 7.0, "month": YEAR / 12}  # on average
SHORTEST_DAYS: dict[Step, int] = {"day": 1, "week": WEEK, "month": 28}

_EPOCH = date(1970, 1, 1).toordinal()
_HALF_MONTH, LONGEST_MONTH = 14, 31  # days

# What the gaps between dates must show. A share is of the gaps.
_MONTHLY_SHARE = 0.6
_WEEKLY_SHARE, _MOST_SHORT_SHARE = 0.7, 0.05  # of about a week or of whole weeks, and of half a week or less
_REGULAR_SHARE, _LEAST_GAPS = 0.7, 3  # of the usual length
_DAILY_SHARE = 0.2
_SKIPPING_SHARE = 0.1  # of more than a day, from which daily data get a note
_WEEKLY_RUN = 3  # gaps of a week in a row, which show that daily reports have become weekly
_MISSED_IF_REGULAR, _MISSED_OTHERWISE = 1.5, 4  # usual gaps, beyond which a report is taken to be missing
_CAUGHT_UP = 0.5  # on the scale of `_size_against_gap`, above which a row covers the days before it
_NEARBY_DAYS = 5  # whose mean is the size of one day's report
_NEIGHBOURS, _LEAST_VOTES = 3, 3  # rows on each side that show the usual weekday, and how many must agree on it


@dataclass(frozen=True)
class Spacing:
    period: Period  # of the last reports
    spans: Integers
    doubt: str | None = None  # what was assumed, if the dates do not settle it


def forecast_step(step: Step) -> Step:
    """Give the period in which data of that period are forecast and scored. Days are taken through their weeks."""
    return "month" if step == "month" else "week"


def as_dates(days: Integers) -> NDArray[np.datetime64]:
    return (days - _EPOCH).astype("datetime64[D]")


def month_end(days: Integers, later: int | Integers = 0) -> Integers:
    """Give the last day of each day's month, or of a later one."""
    months = as_dates(days).astype("datetime64[M]")
    following = months + np.asarray(later + 1).astype("timedelta64[M]")
    its_first_day = following.astype("datetime64[D]").astype(np.int64) + _EPOCH
    return its_first_day - 1


def month_before(day: int) -> int:
    """Give the last day of the month before that day's."""
    return day - date.fromordinal(day).day


def month_lengths(ends: Integers) -> Integers:
    """Give the lengths of the months that end on those days."""
    return month_end(ends - _HALF_MONTH) - month_end(ends - _HALF_MONTH, -1)


def steps_from(origin: int, step: Step, numbers: Integers) -> Integers:
    """Give the last days of the periods that many before or after the one that ends on `origin`."""
    if step != "month":
        return origin + numbers * SHORTEST_DAYS[step]
    day = np.array(origin)
    days_short = month_end(day) - origin
    return month_end(day, numbers) - days_short


def period_ends(origin: int, horizon: int, step: Step) -> Integers:
    """Give, in days after the origin, the end of each day, whole week or calendar month within the horizon."""
    if step != "month":
        return np.arange(SHORTEST_DAYS[step], horizon + 1, SHORTEST_DAYS[step])
    ends = month_end(np.array(origin + 1), np.arange(horizon // SHORTEST_DAYS[step] + 1)) - origin
    return ends[ends <= horizon]


def is_monthly(days: Integers) -> bool:
    """Reports that are always four weeks apart are not."""
    gaps = np.diff(days)
    months = (gaps >= SHORTEST_DAYS["month"]) & (gaps <= LONGEST_MONTH)
    return bool(len(gaps) and months.mean() >= _MONTHLY_SHARE and (gaps % WEEK).any())


def spacing(days: Integers, declared: Period | None = None, amounts: Array | None = None) -> Spacing:
    """`amounts` are the values of a series that adds up. Their sizes can show what the dates leave open."""
    gaps = np.diff(days)
    if declared:
        return _as_declared(days, declared)
    if (gaps == 1).all():
        return _as_declared(days, "day")
    if is_monthly(days):
        return _as_declared(days, "month")
    if _are_weekly(gaps):
        return _as_declared(days, "week")
    weekly, daily = _in_weekly_runs(gaps), gaps == 1
    if weekly.any() or daily.mean() >= _DAILY_SHARE or (amounts is None and daily.any()):
        return _mostly_daily(days, weekly, amounts)
    return _since_previous(gaps)


def _as_declared(days: Integers, period: Period) -> Spacing:
    if period == "month":
        return Spacing(period, month_lengths(days))
    if period == "since_previous":
        gaps = np.diff(days)
        return Spacing(period, np.append(_usual(gaps), gaps))
    return Spacing(period, np.full(len(days), SHORTEST_DAYS[period]))


def _are_regular(gaps: Integers) -> bool:
    return bool(len(gaps) >= _LEAST_GAPS and np.mean(gaps == _usual(gaps)) >= _REGULAR_SHARE)


def _near_a_week(gaps: Integers) -> Mask:
    return np.abs(gaps - WEEK) <= 1


def _are_weekly(gaps: Integers) -> bool:
    """Some weeks may be missing, but reports that are regularly a fortnight apart are not weekly."""
    in_weeks = _near_a_week(gaps) | (gaps % WEEK == 0)
    if in_weeks.mean() < _WEEKLY_SHARE or (gaps <= HALF_WEEK).mean() > _MOST_SHORT_SHARE:
        return False
    return not (_are_regular(gaps) and _usual(gaps) > WEEK + 1)


def _since_previous(gaps: Integers) -> Spacing:
    usual, regular = _usual(gaps), _are_regular(gaps)
    longest = _MISSED_IF_REGULAR * usual if regular else max(_MISSED_OTHERWISE * usual, SHORTEST_DAYS["month"])
    apart = f"{usual} days apart" if regular else "unevenly spaced"
    doubt = (
        f"Rows are {apart}, so each is taken to cover the days since the one before. If not, set "
        + option("period", "day")
        + " or "
        + option("period", "week")
        + "."
    )
    return Spacing("since_previous", np.append(usual, np.where(gaps > longest, usual, gaps)), doubt)


def _usual(gaps: Integers) -> int:
    return int(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1


def _in_weekly_runs(gaps: Integers) -> Mask:
    near_a_week = _near_a_week(gaps)
    weekly = near_a_week | (gaps % WEEK == 0)
    run = np.cumsum(~weekly)
    return weekly & (np.bincount(run, near_a_week)[run] >= _WEEKLY_RUN)


def _mostly_daily(days: Integers, weekly: Mask, amounts: Array | None) -> Spacing:
    """Space daily rows, among which some stretches may be weekly and some days have no row. `weekly` is by gap."""
    gaps = np.diff(days)
    sizes = _size_against_gap(days, gaps, amounts)
    last_whole_weeks = np.arange(len(gaps)) >= len(gaps) - trailing(gaps % WEEK == 0)
    weekly = weekly | (last_whole_weeks & (np.nan_to_num(sizes) > _CAUGHT_UP))  # a switch too recent to have made a run
    spans = _spans_of_weekly_runs(gaps, weekly)
    period: Period = "week" if weekly[-1] else "day"
    doubts = []
    if weekly.any():
        first, last = (date.fromordinal(day) for day in days[spans > 1][[0, -1]])
        doubts.append(
            f"Rows are daily, but those from {first} to {last} that are a week apart are taken to cover a week."
        )
    skips = (gaps > 1) & (gaps < WEEK) & (spans[1:] == 1)
    after_skips = sizes[skips & np.isfinite(sizes)]
    if len(after_skips) >= _LEAST_GAPS and np.median(after_skips) > _CAUGHT_UP:
        spans[1:][skips] = gaps[skips]
        period = "week" if weekly[-1] else "since_previous"
        doubts.append("Rows after skipped days are larger, so they are taken to cover those days too.")
    if doubts:
        return Spacing(
            period, spans, f"{' '.join(doubts)} If each covers one day, set " + option("period", "day") + "."
        )
    if amounts is None or (gaps > 1).mean() < _SKIPPING_SHARE:
        return Spacing(period, spans)
    doubt = (
        "Days with no row are taken as missing. If the next row includes them, set "
        + option("period", "since_previous")
        + "."
    )
    return Spacing(period, spans, doubt)


def _spans_of_weekly_runs(gaps: Integers, weekly: Mask) -> Integers:
    """Give each row's span. A run's first covers the days since the one before, and a row outside any run one day."""
    spans = np.append(1, np.where(weekly, WEEK, 1))
    first_rows = np.flatnonzero(weekly & ~np.append(False, weekly[:-1]))
    spans[first_rows] = np.minimum(np.append(WEEK, gaps)[first_rows], WEEK)
    return spans


def _size_against_gap(days: Integers, gaps: Integers, amounts: Array | None) -> Array:
    """Score the row after each gap: near 0 if it has the size of one day's, and near 1 if of the whole gap's."""
    single = np.flatnonzero(gaps == 1) + 1
    if amounts is None or len(single) < _LEAST_GAPS:
        return np.full(len(gaps), np.nan)
    padded = np.pad(amounts[single], _NEARBY_DAYS // 2, "reflect")
    nearby = np.convolve(padded, np.ones(_NEARBY_DAYS) / _NEARBY_DAYS, "valid")
    with np.errstate(all="ignore"):
        in_days = amounts[1:] / np.interp(days[1:], days[single], nearby)
        sizes = np.log(in_days) / np.log(gaps)
    return np.where(np.isfinite(sizes), sizes, np.nan)


def strays(days: Integers) -> dict[int, int]:
    """Give the dates up to three days off the weekday of the weekly rows around them, and where each belongs."""
    gaps = np.diff(days)
    if len(days) <= _LEAST_VOTES or not (gaps % WEEK == 0).any():
        return {}
    odd_gaps = np.concatenate([[True], (gaps > HALF_WEEK) & (gaps % WEEK != 0), [True]])
    found = {}
    for row in np.flatnonzero(odd_gaps[:-1] & odd_gaps[1:]).tolist():
        neighbours = np.append(days[max(row - _NEIGHBOURS, 0) : row], days[row + 1 : row + 1 + _NEIGHBOURS])
        weekday = _shared_weekday(neighbours)
        if weekday is not None:
            shift = (weekday - days[row] + HALF_WEEK) % WEEK - HALF_WEEK
            if days[row] + shift not in neighbours:
                found[int(days[row])] = int(days[row] + shift)
    return found


def _shared_weekday(days: Integers) -> int | None:
    """Give their weekday as a remainder of their ordinals. Among five or more, one may differ."""
    votes = np.bincount(days % WEEK, minlength=WEEK)
    dissent = int(len(days) >= 2 * _NEIGHBOURS - 1)
    return int(votes.argmax()) if votes.max() >= max(len(days) - dissent, _LEAST_VOTES) else None
