"""This module finds what a backtest's forecasts knew that a live one could not have."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.kinds import TOTAL_OF, falls_too_often
from epifit.data.vintages import UNDATED
from epifit.forecasters.auto.fingerprints import learnt_until
from epifit.support.advice import option
from epifit.support.arrays import Integers
from epifit.support.notices import Notice

Round = tuple[str, date]  # a region and an origin

_PROMPT_DAYS = 45  # a report that first appears later than this came with a history, and not as news


def first_published(dataset: Dataset, region: str, origin: date) -> date | None:
    """Say when the last report up to an origin came out, or None in data that have no revisions."""
    if not len(dataset.publications):
        return None
    logs = [
        log.rows((log.days <= origin.toordinal()) & np.isfinite(log.values))
        for log in dataset.reported(region).values()
    ]
    last = max(log.days.max(initial=0) for log in logs)
    published = min((int(log.published[log.days == last].min()) for log in logs if last in log.days), default=UNDATED)
    return origin if published == UNDATED else date.fromordinal(published)


def revision_warnings(dataset: Dataset, rounds: Sequence[Round]) -> Iterator[Notice]:
    late = []
    for region, origin in rounds:
        published = first_published(dataset, region, origin)
        if published and (published - origin).days > _PROMPT_DAYS:
            late.append(origin)
    if late:
        message = (
            f"What was known at {len(late)} origin(s), up to {max(late)}, is not on record, "
            "so revised values were used."
        )
        yield Notice(code="revised_origins", message=message)


def learnt_warnings(dataset: Dataset, rounds: Sequence[Round]) -> Iterator[Notice]:
    until = {region: learnt_until(dataset.regions[region]) for region in dict(rounds)}
    if seen := [(region, origin) for region, origin in rounds if origin < (until[region] or date.min)]:
        message = (
            f"auto's network has learnt from these data, up to {max(filter(None, until.values()))}. That flatters its "
            f"scores at {len(seen)} of {len(rounds)} origin(s), and the intervals that other models take from it. "
            "Expect worse on new data."
        )
        yield Notice(code="learnt_from", message=message, regions=tuple(dict(seen)))


def kind_warnings(dataset: Dataset, rounds: Sequence[Round]) -> Iterator[Notice]:
    """A column such as `cases` is a running total unless it often falls, which at an origin it may not yet do."""
    guessed = {note.series for note in dataset.reading.notes if note.code in ("assumed_new_counts", "assumed_total")}
    origins = sorted({origin for _, origin in rounds})
    for column in (each for each in dataset.reading.columns if each.role in guessed):
        name, as_counts = column.role, column.role in TOTAL_OF
        falls, changes = _changes_by(dataset, name, origins)
        read_otherwise = [
            day for day, *own in zip(origins, falls, changes, strict=True) if falls_too_often(*own) != as_counts
        ]
        if read_otherwise:
            now, then = ("new counts", "a running total") if as_counts else ("a running total", "new counts")
            message = (
                f"{name} is read as {now} because of the whole file. At {len(read_otherwise)} origin(s), up to "
                f"{read_otherwise[-1]}, the reports so far would have been read as {then}, so the scores have "
                "hindsight. To settle it, in live use too, set " + option("columns", name, column.header) + "."
            )
            yield Notice(code="kind_from_later_data", message=message, series=name)


def _changes_by(dataset: Dataset, name: str, origins: Sequence[date]) -> tuple[Integers, Integers]:
    """Say how often the series had fallen, and changed at all, in all regions by each origin."""
    logs = [history.logs[name].standing() for history in dataset.histories.values() if name in history.logs]
    days, steps = np.concatenate([log.days[1:] for log in logs]), np.concatenate([np.diff(log.values) for log in logs])
    until = [origin.toordinal() for origin in origins]
    falls, changes = (np.searchsorted(np.sort(days[which]), until, "right") for which in (steps < 0, steps != 0))
    return falls, changes
