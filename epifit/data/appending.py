"""A later file is added to a dataset as a revision of it."""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.dataset import Dataset, History, Reading
from epifit.data.kinds import TOTAL_OF, Measure, adds_up, is_level
from epifit.data.periods import WEEK
from epifit.data.vintages import NOTHING, UNDATED, Vintages
from epifit.support.advice import option
from epifit.support.errors import InputError
from epifit.support.notices import Notice

_MOST_NOTES = 200
_HALF_A_WEEK = 4  # days
_OF_THE_LAST_FILE = ("reports_stopped", "empty_region", "backdated", "future_report")


def news(held: Dataset, later: Dataset, published: date, replaces: bool = False) -> Dataset:
    """Give what a later file adds or changes. With `replaces` it is the whole dataset, and withdraws the rest."""
    _check_alike(held, later)
    if not replaces:
        _check_same_weeks(held, later)
    histories = {}
    for region in dict.fromkeys([*later.histories, *(held.histories if replaces else ())]):
        old, new = (each.histories.get(region, History({})) for each in (held, later))
        logs = {}
        for name in dict.fromkeys([*new.logs, *(old.logs if replaces else ())]):
            before, log = old.logs.get(name, NOTHING), new.logs.get(name, NOTHING)
            if replaces:
                gone = np.setdiff1d(before.days, log.days)
                log = Vintages(
                    np.append(log.days, gone), np.append(log.published, 0 * gone), np.append(log.values, gone * np.nan)
                )
            log = replace(log, published=np.where(log.published == UNDATED, published.toordinal(), log.published))
            if len((log := before.news_in(log)).days):
                logs[name] = log
        if logs or (new.population and not old.population):
            histories[region] = History(logs, new.population)
    notes = list(later.reading.notes)
    if len(held.publications) and published.toordinal() < held.publications[-1] and not len(later.publications):
        message = (
            f"The file is dated {published}, so what was published later still stands. If it is newer, set `as_of`."
        )
        notes.append(Notice(code="backdated", message=message))
    reading = later.reading.model_copy(update={"notes": notes})
    return Dataset(histories, later.measures, reading if replaces else _both(held.reading, reading))


def corrected(held: Dataset, later: Dataset, replaces: bool) -> Dataset:
    """Take the later file's populations, and its kinds of level if it `replaces` all. With none new, give `held`."""
    histories = {
        region: replace(held.histories[region], population=history.population)
        for region, history in later.histories.items()
        if region in held.histories and _population_differs(held.histories[region], history)
    }
    measures = {
        name: measure
        for name, measure in (later.measures.items() if replaces else ())
        if name in held.measures and measure.kind != held.measures[name].kind
        if is_level(measure.kind) and is_level(held.measures[name].kind)
    }
    if not (histories or measures):
        return held
    return replace(held, histories={**held.histories, **histories}, measures={**held.measures, **measures})


def _population_differs(old: History, new: History) -> bool:
    return bool(old.population and new.population and old.population != new.population)


def joined(parts: list[Dataset]) -> Dataset:
    """Join a dataset and the news that followed it, which come oldest first."""
    if len(parts) == 1:
        return parts[0]
    measures: dict[str, Measure] = {}
    found: dict[str, list[History]] = {}
    for part in parts:
        measures = dict(part.measures) | measures
        for region, history in part.histories.items():
            found.setdefault(region, []).append(history)
    return Dataset({region: _whole(histories) for region, histories in found.items()}, measures, parts[-1].reading)


def _whole(histories: list[History]) -> History:
    logs = {}
    for name in dict.fromkeys(name for history in histories for name in history.logs):
        own = [history.logs[name] for history in histories if name in history.logs]
        log = Vintages.of(
            *(np.concatenate([getattr(each, part) for each in own]) for part in ("days", "published", "values"))
        )
        if len(log.days):
            logs[name] = log
    return History(logs, next((history.population for history in histories if history.population), None))


def _both(old: Reading, new: Reading) -> Reading:
    notes = [*(note for note in old.notes if note.code not in _OF_THE_LAST_FILE), *new.notes]
    others = [column for column in old.columns if column.role not in {each.role for each in new.columns}]
    return Reading(
        columns=[*new.columns, *others],
        unread=new.unread,
        notes=list(dict.fromkeys(notes))[-_MOST_NOTES:],
        codes=old.codes | new.codes,
    )


def _check_alike(held: Dataset, later: Dataset) -> None:
    for name, measure in later.measures.items():
        if name in held.measures and held.measures[name].kind != measure.kind:
            cause = f"The dataset holds {name} as a {held.measures[name].kind}, and this file as a {measure.kind}."
            raise InputError(
                "kinds", cause, "Set " + option("kinds", name, held.measures[name].kind) + ", or upload it all again."
            )
    for new, total in TOTAL_OF.items():
        given = [{new, total} & each.measures.keys() for each in (held, later)]
        if all(given) and (total in given[0]) != (total in given[1]):
            used = total if total in given[0] else new
            cause = f"The dataset is made from {used}, and this file gives {' and '.join(sorted(given[1]))}."
            raise InputError("columns", cause, f"Append {used} alone, or upload it all again.")


def _check_same_weeks(held: Dataset, later: Dataset) -> None:
    """The same weeks under another weekday would stand beside the old ones, and count twice."""
    for region in later.histories.keys() & held.regions.keys():
        for name, log in later.histories[region].logs.items():
            old = held.regions[region].reports.get(name)
            if old is None or old.period != "week" or not len(log.days) or (np.diff(log.days) % WEEK).any():
                continue
            overlaps = log.days[0] < old.days[-1] + _HALF_A_WEEK
            # One row cannot show that the weekday has changed for good, and a level can be sampled on any day.
            would_count_twice = overlaps if len(log.days) > 1 else adds_up(old.kind)
            if would_count_twice and log.days[0] % WEEK not in old.days % WEEK:
                ours, theirs = (f"{date.fromordinal(day):%A}" for day in (old.days[-1], log.days[0]))
                cause = f"The dataset's weeks end on {ours}, and this file's on {theirs}."
                remedy = (
                    "Check "
                    + option("weeks")
                    + ", "
                    + option("dated_by")
                    + " and "
                    + option("timezone")
                    + ", or upload it all again."
                )
                raise InputError("file", cause, remedy)
