"""A file with a row for each group, such as an age, becomes a series for each group beside that of the whole.

While the file is read, each group of a region stands as a region of its own, so that all the reader's checks hold
within it. The groups are then gathered as `new_cases.0-14`, `new_cases.15+` and their sum, `new_cases`.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epifit.data.dataset import Dataset, History
from epifit.data.io.columns import Column
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.places import Places
from epifit.data.io.populations import usual_population
from epifit.data.io.shapes import Long
from epifit.data.io.strata import everyone
from epifit.data.kinds import Measure
from epifit.data.regions import fold
from epifit.data.vintages import NOTHING, Vintages
from epifit.support.arrays import Array, Integers
from epifit.support.errors import quote, suggest
from epifit.support.limits import Limits
from epifit.support.notices import Notice

_WHOLE, _UNKNOWN = "", "unknown"  # the labels of all groups together, and of an empty cell
_LONGEST_LABEL = 40  # characters, as a model's group has
_SIGNS = str.maketrans({"–": "-", "—": "-", "−": "-", "≥": ">", "≤": "<"})
_ADDING_UP = ("count", "total", "stock")
_LATER_THAN_ANY_DAY = 10**7


@dataclass(frozen=True)
class Split:
    places: Places  # with each group of each region as one
    homes: dict[str, tuple[str, str]]  # of each of those: its region, and its group's label
    like: Dataset | None  # the dataset that the file is added to, with its groups as regions
    held: Dataset | None  # the same as it is

    @classmethod
    def of(cls, long: Long, places: Places, header: str, limits: Limits, like: Dataset | None) -> "Split":
        column = _taken(long, header)
        total = everyone(column)
        written = [_WHOLE if text == total else _label(text) for text in column.texts]
        labels, which = np.unique(written, return_inverse=True)
        limits.check("max_groups", len({*written} - {_WHOLE}), "split", f"groups under {quote(column.header)}")
        homes = {_name(region, label): (region, label) for region in places.names for label in labels.tolist()}
        rows = places.rows * len(labels) + which[column.codes]
        return cls(Places(list(homes), rows, places.codes), homes, like and _by_group(like, homes), like)

    def gathered(self, read: Dataset, options: ReadOptions, notes: list[Notice]) -> Dataset:
        """Gather the series from the dataset that has groups as regions. Its `notes` are then of the true regions."""
        by_region: dict[str, dict[str, History]] = {}
        for name, history in read.histories.items():
            region, label = self.homes[name]
            by_region.setdefault(region, {})[label] = history
        histories = {region: self._history(region, groups, read, options) for region, groups in by_region.items()}
        names = {name for history in histories.values() for name in history.logs}
        measures = {name: read.measures[name.partition(".")[0]] for name in sorted(names)}
        notes[:] = map(self._of_regions, notes)
        return Dataset(histories, measures, read.reading)

    def _history(self, region: str, groups: dict[str, History], read: Dataset, options: ReadOptions) -> History:
        logs = {_series(name, label): log for label, each in groups.items() for name, log in each.logs.items()}
        held = self.held.histories[region].logs if self.held and region in self.held.histories else {}
        for name, measure in read.measures.items():
            if _WHOLE not in groups and (whole := _whole_of(name, measure, logs, held)):
                logs[name] = whole
                if measure.kind == "covariate":
                    logs = {each: log for each, log in logs.items() if not each.startswith(f"{name}.")}
        return History(logs, options.population or _population(groups) or usual_population(region, self.held))

    def _of_regions(self, note: Notice) -> Notice:
        if note.regions:
            return note.model_copy(
                update={"regions": tuple(dict.fromkeys(self.homes[each][0] for each in note.regions))}
            )
        if note.region not in self.homes:
            return note
        region, label = self.homes[note.region]
        return note.model_copy(update={"region": region, "message": f"{label or 'All groups'}: {note.message}"})


def _taken(long: Long, header: str) -> Column:
    """Take that column, so that it is no longer unread."""
    column = next((each for each in long.others if fold(each.header) == fold(header)), None)
    if column is None:
        cause = f"There is no column {quote(header)} of groups, besides those that are read as something else."
        raise bad_file(cause, suggest(header, [each.header for each in long.others]), "split")
    long.others = [each for each in long.others if each is not column]
    long.unread = [each for each in long.unread if each != column.header]
    long.read.append((column.header, "split"))
    return column


def _label(text: str) -> str:
    """Word a label as a model's group can be called.

    It keeps letters of any script, so that no two groups become one.
    """
    plain = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    return re.sub(r"[^\w+<>-]+", "_", re.sub(r"\s*-\s*", "-", plain)).strip("_")[:_LONGEST_LABEL] or _UNKNOWN


def _name(region: str, label: str) -> str:
    return f"{region} ({label or 'all groups'})"


def _series(name: str, label: str) -> str:
    return f"{name}.{label}" if label else name


def _by_group(like: Dataset, homes: dict[str, tuple[str, str]]) -> Dataset:
    measures = {name.partition(".")[0]: measure for name, measure in like.measures.items()}
    histories = {}
    for name, (region, label) in homes.items():
        held = like.histories[region].logs if region in like.histories else {}
        if logs := {each: held[_series(each, label)] for each in measures if _series(each, label) in held}:
            histories[name] = History(logs)
    return Dataset(histories, measures)


def _whole_of(
    name: str, measure: Measure, logs: Mapping[str, Vintages], held: Mapping[str, Vintages]
) -> Vintages | None:
    """Give the groups' sum, after each thing that the file says.

    A covariate is the whole's if all groups have the same.
    """
    parts = sorted(part for part in {*logs, *held} if part.startswith(f"{name}."))
    news = [logs[part] for part in parts if part in logs]
    if not news or measure.kind not in (*_ADDING_UP, "covariate"):
        return None
    moments = np.unique(np.concatenate([_moments(log) for log in news]))
    values = np.array([_as_of(held.get(part, NOTHING).beside(logs.get(part, NOTHING)), moments) for part in parts])
    whole = np.fmax.reduce(values) if measure.kind == "covariate" else values.sum(axis=0)
    if measure.kind == "covariate" and (values < whole).any():
        return None
    found = (Vintages if held else Vintages.of)(*np.divmod(moments, _LATER_THAN_ANY_DAY), whole)
    return found if len(found.days) else None


def _moments(log: Vintages) -> Integers:
    """Give a number for each entry, in the order of its day and then its publication."""
    return log.days * _LATER_THAN_ANY_DAY + log.published


def _as_of(log: Vintages, moments: Integers) -> Array:
    """Give its value for each moment's day, as it stood then."""
    rows = np.searchsorted(_moments(log), moments, side="right") - 1
    days, values = np.append(log.days, -1), np.append(log.values, np.nan)
    return np.where(days[rows] == moments // _LATER_THAN_ANY_DAY, values[rows], np.nan)


def _population(groups: dict[str, History]) -> int | None:
    """Rows that all give one number give the whole."""
    if _WHOLE in groups and groups[_WHOLE].population:
        return groups[_WHOLE].population
    sizes = [each.population for label, each in groups.items() if label and each.population]
    return sum(sizes) if len(set(sizes)) > 1 else max(sizes, default=None)
