"""This module finds the columns that split a report into several rows, such as age groups."""

import re

import numpy as np

from epifit.data.io.columns import Column
from epifit.data.io.entries import Entries
from epifit.data.io.numbers import holds_numbers
from epifit.data.io.shapes import Long
from epifit.data.io.vocabulary import key_of
from epifit.support.arrays import Integers

_EVERYONE = re.compile(
    r"(all|total[ei]?|overall|tutt[ie]|gesamt|insgesamt|alle|tou[st]|todos|both)(ages|agegroups|sexes|persons)?"
)
_ALL_AGES = ("00+", "0+")
_LEAST_TOLD_APART = 0.1  # the share of the repeated rows that a column must tell apart
_CHANGING_ROWS = 0.25  # in a list of cases, more than this share of days have another number of rows than the last


def splitters(entries: Entries, repeats: Integers, long: Long) -> list[Column]:
    """Give the unread columns that tell apart the rows of one report, those of text first."""
    found = []
    groups = entries.report_numbers()
    for column in sorted(long.others, key=lambda each: (holds_numbers(each), len(each.texts))):
        count = len(np.unique(groups))
        still_alike = len(groups) - count
        split, finer_groups = np.unique(groups * len(column.texts) + column.codes[entries.rows], return_inverse=True)
        told_apart = len(split) - count
        if told_apart and told_apart >= _LEAST_TOLD_APART * min(still_alike, len(repeats)):
            found.append(column)
            groups = finer_groups
    return found


def everyone(column: Column) -> str | None:
    """Give its label for all strata together, if it has one."""
    return next((text for text in column.texts if _EVERYONE.fullmatch(key_of(text)) or text.strip() in _ALL_AGES), None)


def lists_cases(entries: Entries) -> bool:
    """Say whether the number of rows varies by day as cases do, where a table of strata has the same each day."""
    entries = entries.ordered()
    starts = entries.report_starts()
    first_published = entries.opens()[starts]  # a revision may give only the parts that changed
    rows = np.diff(starts, append=len(entries.days))[first_published]
    same_region = np.diff(entries.regions[starts][first_published]) == 0
    changed = np.diff(rows)[same_region] != 0
    return bool(same_region.any() and changed.mean() > _CHANGING_ROWS)
