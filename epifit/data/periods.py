"""The days that each report covers, as the option `period` gives them or as the dates show them.

Days are ordinals, as `date.toordinal` gives them.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.kinds import Period, Step
from epifit.support.arrays import Array, Integers, Mask

WEEK = 7  # days
YEAR = 365.25  # days
DAYS_IN: dict[Step, float] = {"day": 1.0, "week": 7.0, "month": YEAR / 12}  # on average
SHORTEST_DAYS: dict[Step, int] = {"day": 1, "week": WEEK, "month": 28}

_EPOCH = date(1970, 1, 1).toordinal()
_WEEKLY_RUN = 3  # gaps of a week in a row, which show that daily reports have become weekly


@dataclass(frozen=True)
class Spacing:
    period: Period  # of the last reports
    spans: Integers
    doubt: str | None = None  # what was assumed, if the dates do not settle it


def forecast_step(step: Step) -> Step:
    """The period in which data of that period are forecast and scored. Days are taken through their weeks."""
    return "month" if step == "month" else "week"


def month_end(days: Integers, later: int | Integers = 0) -> Integers:
    """The last day of each day's month, or of a later one."""
    months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]") + np.asarray(later + 1).astype("m8[M]")
    return months.astype("datetime64[D]").astype(np.int64) + _EPOCH - 1


def month_lengths(ends: Integers) -> Integers:
    """Of the months that end on those days."""
    return month_end(ends - 14) - month_end(ends - 14, -1)


def steps_from(origin: int, step: Step, numbers: Integers) -> Integers:
    """The last days of the periods that many before or after the one that ends on `origin`."""
    if step != "month":
        return origin + numbers * (7 if step == "week" else 1)
    day = np.array(origin)
    return month_end(day, numbers) if month_end(day) == origin else month_end(day, numbers) - (month_end(day) - origin)


def is_monthly(days: Integers) -> bool:
    gaps = np.diff(days)
    return bool(len(gaps) and np.mean((gaps >= 28) & (gaps <= 31)) >= 0.6 and (gaps % 7).any())


def spacing(days: Integers, declared: Period | None = None, amounts: Array | None = None) -> Spacing:
    """`amounts` are the values of a series that adds up. Their sizes can show what the dates leave open."""
    gaps = np.diff(days)
    if declared == "month" or (not declared and is_monthly(days)):
        return Spacing("month", month_lengths(days))
    if declared == "since_previous":
        return Spacing(declared, np.concatenate([[_usual(gaps)], gaps]))
    if declared or (gaps == 1).all():
        return Spacing(declared or "day", np.full(len(days), 7 if declared == "week" else 1))
    usual, near_a_week = _usual(gaps), np.abs(gaps - 7) <= 1
    regular = len(gaps) >= 3 and np.mean(gaps == usual) >= 0.7
    if (near_a_week | (gaps % 7 == 0)).mean() >= 0.7 and (gaps < 4).mean() <= 0.05 and not (regular and usual > 8):
        return Spacing("week", np.full(len(days), 7))
    weekly = _in_weekly_runs(gaps, near_a_week)
    if weekly.any() or (gaps == 1).mean() >= 0.2 or (amounts is None and (gaps == 1).any()):
        return _mostly_daily(days, gaps, weekly, amounts)
    missed = gaps > (1.5 * usual if regular else max(4 * usual, 28))
    apart = f"{usual} days apart" if regular else "unevenly spaced"
    doubt = (
        f"Rows are {apart}, so each is taken to cover the days since the one before. "
        "If not, set `period=day` or `period=week`."
    )
    return Spacing("since_previous", np.concatenate([[usual], np.where(missed, usual, gaps)]), doubt)


def _usual(gaps: Integers) -> int:
    return int(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 1


def _in_weekly_runs(gaps: Integers, near_a_week: Mask) -> Mask:
    weekly = near_a_week | (gaps % 7 == 0)
    run = np.cumsum(~weekly)
    return weekly & (np.bincount(run, near_a_week)[run] >= _WEEKLY_RUN)


def _mostly_daily(days: Integers, gaps: Integers, weekly: Mask, amounts: Array | None) -> Spacing:
    """Daily rows, among which some stretches may be weekly and other days may have no row."""
    caught_up = _size_against_gap(days, gaps, amounts)
    tail = np.arange(len(gaps)) >= np.flatnonzero(gaps % 7).max(initial=-1) + 1
    weekly = weekly | (tail & (np.nan_to_num(caught_up) > 0.5))  # a switch too recent to have made a run
    spans = np.ones(len(days), np.int64)
    spans[1:][weekly] = 7
    opens = np.flatnonzero(weekly & ~np.concatenate([[False], weekly[:-1]]))  # the first row of each run
    spans[opens] = np.minimum(np.concatenate([[7], gaps])[opens], 7)
    skips = (gaps > 1) & (gaps < 7) & (spans[1:] == 1)
    period: Period = "week" if weekly[-1] else "day"
    doubts = []
    if weekly.any():
        first, last = (date.fromordinal(day) for day in days[spans > 1][[0, -1]])
        doubts.append(
            f"Rows are daily, but those from {first} to {last} that are a week apart are taken to cover a week."
        )
    sizes = caught_up[skips & np.isfinite(caught_up)]
    if len(sizes) >= 3 and np.median(sizes) > 0.5:
        spans[1:][skips], period = gaps[skips], "week" if weekly[-1] else "since_previous"
        doubts.append("Rows after skipped days are larger, so they are taken to cover those days too.")
    if doubts:
        return Spacing(period, spans, f"{' '.join(doubts)} If each covers one day, set `period=day`.")
    doubt = "Days with no row are taken as missing. If the next row includes them, set `period=since_previous`."
    return Spacing(period, spans, doubt if amounts is not None and (gaps > 1).mean() >= 0.1 else None)


def _size_against_gap(days: Integers, gaps: Integers, amounts: Array | None) -> Array:
    """For the row after each gap: near 0 if it has the size of one day's, and near 1 if of the whole gap's."""
    single = np.flatnonzero(gaps == 1) + 1
    if amounts is None or len(single) < 3:
        return np.full(len(gaps), np.nan)
    nearby = np.convolve(np.pad(amounts[single], 2, "reflect"), np.ones(5) / 5, "valid")
    with np.errstate(all="ignore"):
        sizes = np.log(amounts[1:] / np.interp(days[1:], days[single], nearby)) / np.log(gaps)
    return np.where(np.isfinite(sizes), sizes, np.nan)


def strays(days: Integers) -> dict[int, int]:
    """The dates that are up to three days off the weekday of the weekly rows around them, and where each belongs."""
    gaps, weekday = np.diff(days), days % 7
    if len(days) < 4 or not (gaps % 7 == 0).any():
        return {}
    alone = np.concatenate([[True], (gaps >= 4) & (gaps % 7 != 0), [True]])
    found = {}
    for row in np.flatnonzero(alone[:-1] & alone[1:]).tolist():
        near = np.array([k for k in range(max(row - 3, 0), min(row + 4, len(days))) if k != row])
        votes = np.bincount(weekday[near], minlength=7)
        if votes.max() >= max(len(near) - (len(near) >= 5), 3):
            day = int(days[row] + (votes.argmax() - weekday[row] + 3) % 7 - 3)
            if day not in days[near]:
                found[int(days[row])] = day
    return found
