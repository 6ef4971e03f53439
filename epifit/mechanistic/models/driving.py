"""What drives a model from outside is laid on its timeline, as parameters that nothing estimates."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.series import TimeSeries
from epifit.mechanistic.engine.parser import switch_date
from epifit.mechanistic.models.declaration import ANY_VALUE, Model, Parameter
from epifit.support.arrays import Array, Integers
from epifit.support.notices import Notice


def driven(model: Model, name: str, starts: Integers, values: Array) -> Model:
    """Give the model with a driver that takes each value from its start, in days from the model's.

    The first also holds before.
    """
    changes = np.append(True, np.diff(values) != 0)
    dated = dict(zip(starts[changes].tolist(), values[changes].tolist(), strict=True))
    driver = Parameter(name, "", ANY_VALUE, 0.0, fixed=True, limits=ANY_VALUE, dated=dated, is_driver=True)
    return replace(model, parameters=(*model.parameters, driver))


def with_switches(model: Model, start: date) -> Model:
    for name in model.switches:
        day = ((switch_date(name) or start) - start).days
        starts, values = ([0, day], [0.0, 1.0]) if day > 0 else ([0], [1.0])
        model = driven(model, name, np.array(starts), np.array(values))
    return model


def with_reports(model: Model, name: str, reports: TimeSeries, start: date) -> Model:
    """Each value holds through the period that it covers, and on until the next. That of the start's day is kept."""
    begins = reports.days - reports.spans
    begins[1:] = np.maximum(begins[1:], reports.days[:-1])
    first = max(int(np.searchsorted(begins, start.toordinal())) - 1, 0)
    starts = begins[first:] - start.toordinal()
    starts[0] = -1
    return driven(model, name, starts, reports.values[first:])


def input_warnings(name: str, reports: TimeSeries, start: date, last: date) -> Iterator[Notice]:
    """Say what was assumed of an input, on the days after `start` up to `last`."""
    first_days = reports.days - reports.spans + 1
    if first_days[0] > start.toordinal() + 1:
        message = (
            f"The input {name} begins on {date.fromordinal(first_days[0])}. "
            f"Its first value, {reports.values[0]:g}, is assumed back to {start}."
        )
        yield Notice(code="input_starts_late", message=message, series=name)
    gap_firsts = np.maximum(reports.days[:-1], start.toordinal()) + 1
    gap_days = np.minimum(first_days[1:], last.toordinal() + 1) - gap_firsts
    if (is_gap := gap_days > 0).any():
        message = (
            f"The input {name} has no value on {gap_days[is_gap].sum()} day(s), of which the first is "
            f"{date.fromordinal(gap_firsts[is_gap][0])}. The value before each gap is assumed to hold through it."
        )
        yield Notice(code="input_gap", message=message, series=name)
    if reports.days[-1] < last.toordinal():
        yield ends_early(name, date.fromordinal(reports.days[-1]), float(reports.values[-1]), last)


def ends_early(name: str, end: date, value: float, last: date) -> Notice:
    message = f"The input {name} ends on {end}. Its last value, {value:g}, is assumed to hold up to {last}."
    return Notice(code="input_ends_early", message=message, series=name)
