"""This module specialises a document's model, for the days and the data that it is about to be fitted to."""

from dataclasses import replace

from epifit.mechanistic.models.declaration import Model, Parameter, Setting
from epifit.mechanistic.models.from_data import sized_by_data
from epifit.mechanistic.models.options import Options

_MONTH_DAYS = 30


def specialised(model: Model, _: Options, setting: Setting) -> Model:
    is_monthly = model.by_week and setting.history is not None and setting.history.step == "month"
    for parameter in model.parameters:
        if parameter.interval_days:
            days = max(parameter.interval_days, _MONTH_DAYS) if is_monthly else parameter.interval_days
            model = _with_intervals(model, replace(parameter, interval_days=days), setting.days)
    return sized_by_data(model, setting)


def _with_intervals(model: Model, parameter: Parameter, days: int) -> Model:
    """Give a parameter a value for each interval from the first day.

    A last one of under half the length joins the one before.
    """
    length = parameter.interval_days
    assert length
    starts = range(0, max(days - 1 - length // 2, 1), length)
    dated = dict.fromkeys(starts, float(parameter.guess) if parameter.fixed else None)
    return model.changing(parameter.name, interval_days=length, dated=dated)
