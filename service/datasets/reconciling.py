"""Laying a new pull beside the version before it, so that what a source drops is not lost.

A file that is cut at the end of a line parses well, and so does a rolling window. Both show only in this comparison.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.dataset import Dataset, History
from epifit.data.io.options import bad_file
from epifit.data.kinds import Step
from epifit.data.regions import same_place
from epifit.data.vintages import NOTHING, UNDATED, Vintages
from epifit.support.arrays import Integers, Mask
from epifit.support.notices import Notice, merged
from service.datasets.pulled import ZONES_AHEAD

_ACCEPT = "If that was on purpose, refresh with accept_shorter=true."
_SAME_PERIOD: dict[Step, int] = {"day": 0, "week": 3, "month": 15}  # days within which a new report stands for an old
_ORDINARY_SHARE = 0.1  # of a weekly source's regions, whose last report can be withdrawn at once
_WITHDRAWN_SHARE, _WITHDRAWN = 0.02, 2  # of a series' earlier reports, or so many, are withdrawn rather than lost
_LONGEST_PERIOD = 31  # days by which a report can have come out before its last day
_CURRENT_DAYS = 35  # a region whose last report is this near the dataset's is still reporting


def in_held_names(new: Dataset, held: Dataset) -> Dataset:
    """A region keeps the name that its jobs and its record have, however the source now spells it."""
    spellings = {same_place(region): region for region in held.histories}
    names = {region: spellings.get(same_place(region), region) for region in new.histories}

    def renamed(note: Notice) -> Notice:
        regions = note.regions and tuple(names.get(region, region) for region in note.regions)
        return note.model_copy(
            update={"region": note.region and names.get(note.region, note.region), "regions": regions}
        )

    codes = {names.get(region, region): code for region, code in new.reading.codes.items()}
    reading = new.reading.model_copy(update={"codes": codes, "notes": list(map(renamed, new.reading.notes))})
    return replace(new, histories={names[region]: each for region, each in new.histories.items()}, reading=reading)


def reconciled(new: Dataset, held: Dataset, today: date) -> Dataset:
    """The pull, with the history that it has dropped, and with each region that has lost its newest reports as held."""
    believed = {region: logs for region in held.histories if (logs := _believed(held, region, new, today))}
    ends = {region: _end(held, region, logs) for region, logs in believed.items()}
    behind = _behind(new, believed, ends)
    _check_not_truncated(new, ends, behind)
    histories, notes = dict(new.histories), list[Notice]()
    for region, logs in believed.items():
        if region in behind or region not in new.regions:
            histories[region] = History(logs, held.histories[region].population)
        else:
            histories[region] = _with_dropped(new, region, logs, notes)
        if region in behind:
            last = date.fromordinal(ends[region])
            message = f"The source no longer has its reports up to {last}, so those held stand until it does. {_ACCEPT}"
            notes.append(Notice(code="region_held", message=message, region=region))
    about = {"codes": held.reading.codes | new.reading.codes, "notes": [*new.reading.notes, *merged(notes, alike=True)]}
    return replace(new, histories=histories, reading=new.reading.model_copy(update=about))


def _believed(held: Dataset, region: str, new: Dataset, today: date) -> dict[str, Vintages]:
    """What stands of the series that the source still has, without any report that was dated after its own pull."""
    found = {}
    for name in held.histories[region].logs.keys() & new.measures.keys():
        log = held.histories[region].logs[name].standing()
        if new.measures[name].kind != "covariate":
            mistyped = (log.published != UNDATED) & (log.days > log.published + _LONGEST_PERIOD)
            log = log.rows((log.days <= today.toordinal() + ZONES_AHEAD) & ~mistyped)
        if len(log.days):
            found[name] = replace(log, published=np.full(len(log.days), UNDATED))
    return dict(sorted(found.items()))


def _end(held: Dataset, region: str, logs: dict[str, Vintages]) -> int:
    return max((int(logs[name].days[-1]) for name in logs.keys() & held.reported(region).keys()), default=0)


def _behind(new: Dataset, believed: dict[str, dict[str, Vintages]], ends: dict[str, int]) -> set[str]:
    """The regions whose newest reports are gone. In a weekly source, a few can have their last one withdrawn."""
    window_opens = min(series.start for series in new.regions.values()).toordinal()
    gone = {region for region in believed.keys() - new.regions.keys() if ends[region] >= window_opens}
    lost = {}
    for region in believed.keys() & new.regions.keys():
        series = new.regions[region]
        if ends[region] > (reach := series.end.toordinal() + _SAME_PERIOD[series.step]):
            lost[region] = max(int((log.days > reach).sum()) for log in believed[region].values())
    withdrawn = {region for region, count in lost.items() if count == 1 and new.regions[region].step != "day"}
    few = len(lost) <= max(_ORDINARY_SHARE * len(believed), 1) and new.end.toordinal() >= max(ends.values(), default=0)
    return gone | (lost.keys() - withdrawn if few else set(lost))


def _check_not_truncated(new: Dataset, ends: dict[str, int], behind: set[str]) -> None:
    """A pull is refused only if it has nothing newer, and most of the regions that were reporting have lost reports.

    Half of them are enough if it ends earlier than the last one did, as a stale copy would.
    """
    last = max(ends.values(), default=0)
    current = {region for region, end in ends.items() if end > last - _CURRENT_DAYS}
    lost, intact = behind & current, current - behind
    end = new.end.toordinal()
    cut_short = end <= last and len(lost) > len(intact)
    stale_copy = end < last and len(lost) >= len(intact)
    if lost and (cut_short or stale_copy):
        region = min(lost)
        cause = (
            f"The source lacks the last reports of {len(lost)} region(s), such as those of {region} up to "
            f"{date.fromordinal(ends[region])}, so the file seems truncated."
        )
        raise bad_file(cause, f"Check that the source holds whole files, and refresh again. {_ACCEPT}")


def _with_dropped(new: Dataset, region: str, held: dict[str, Vintages], notes: list[Notice]) -> History:
    """Reports from before the source's first are kept. A few that are missing after it have been withdrawn."""
    history, series = new.histories[region], new.regions[region]
    logs = dict(history.logs)
    for name, old in held.items():
        fresh = logs.get(name, NOTHING)
        step = series.with_covariates[name].step if name in series.with_covariates else "day"
        dropped = ~_near(old.days, fresh.days, _SAME_PERIOD[step])
        later = dropped & (old.days > (fresh.days[0] if len(fresh.days) else 0))
        if later.sum() <= max(_WITHDRAWN_SHARE * len(old.days), _WITHDRAWN):
            dropped &= ~later
        else:
            first, last = map(date.fromordinal, old.days[later][[0, -1]])
            message = f"The source no longer has {later.sum()} reports of {name}, so those held stand. {_ACCEPT}"
            notes.append(Notice(code="reports_held", message=message, region=region, start=first, end=last))
        if dropped.any():
            logs[name] = fresh.beside(old.rows(dropped))
    return History(logs, history.population)


def _near(days: Integers, others: Integers, within: int) -> Mask:
    return np.searchsorted(others, days - within) < np.searchsorted(others, days + within, "right")
