"""Filling in the series that follow from others, and noting what is odd in the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epifit.arrays import Array, Integers
from epifit.data.series import CUMULATIVE, TOTAL_OF, Series
from epifit.notices import Notice

_PARTS = ("active", "recovered", "deaths")


def completed(series: Series) -> tuple[Series, list[Notice]]:
    """Add totals from new counts and the reverse, and any one term of cases = active + recovered + deaths."""
    columns = dict(series.columns)
    notes = []
    for new, total in TOTAL_OF.items():
        if new in columns and total not in columns:
            columns[total] = np.where(np.isnan(columns[new]), np.nan, np.nancumsum(columns[new]))
    absent = [name for name in ("cases", *_PARTS) if name not in columns]
    if absent == ["cases"]:
        columns["cases"] = columns["active"] + columns["recovered"] + columns["deaths"]
    elif len(absent) == 1 and absent != ["deaths"] and "cases" in series.columns:
        rest = columns["cases"] - sum(columns[name] for name in _PARTS if name in columns)
        if not (rest < 0).any():
            columns[absent[0]] = rest
    if len(absent) == 1 and absent[0] in columns:
        message = f"{absent[0]} is not in the file, and follows from cases = active + recovered + deaths."
        notes.append(Notice(code="derived_series", message=message, region=series.region, series=absent[0]))
    for new, total in TOTAL_OF.items():
        if total in series.columns or (total in columns and new not in columns):
            columns[new] = _differences(columns[total])
    kept = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    return replace(series, columns=kept), notes


def _differences(total: Array) -> Array:
    """Changes over one reporting period. After a gap the period's own count is unknown."""
    period = _period(np.flatnonzero(np.isfinite(total)))
    changes = np.full(len(total), np.nan)
    changes[period:] = total[period:] - total[:-period]
    return changes


def _period(reported: Integers) -> int:
    return 7 if len(reported) > 1 and not (np.diff(reported) % 7).any() else 1


def falls(series: Series, name: str) -> Integers:
    """The days on which a cumulative series is below its previous report."""
    values = series.columns[name]
    reported = np.flatnonzero(np.isfinite(values))
    return reported[1:][np.diff(values[reported]) < 0]


def quality_notes(series: Series) -> Iterator[Notice]:
    def note(code: str, message: str, name: str | None = None) -> Notice:
        return Notice(code=code, message=message, region=series.region, series=name)

    any_report = np.any([np.isfinite(values) for values in series.columns.values()], axis=0)
    reported = np.flatnonzero(any_report)
    period = _period(reported)
    if period == 7:
        yield note("weekly", "Reports are weekly. Each is taken to cover the 7 days that end on its date.")
    expected = np.arange(0, series.days, period)
    if len(missing := expected[~any_report[expected]]):
        yield note("gap", f"{len(missing)} report(s) are missing, the first on {series.date(missing[0])}.")
    for name, values in series.columns.items():
        if name not in TOTAL_OF and len(empty := reported[np.isnan(values[reported])]):
            yield note("gap", f"{name} is empty in {len(empty)} row(s), the first on {series.date(empty[0])}.", name)
        if name in CUMULATIVE and len(days := falls(series, name)):
            yield note("cumulative_fall", f"{name} falls {len(days)} time(s), first on {series.date(days[0])}.", name)
