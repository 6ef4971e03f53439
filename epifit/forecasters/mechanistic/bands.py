"""Many runs of a model become one table, of each column's median and its 90% interval."""

from collections.abc import Mapping

import numpy as np

from epifit.data.alignment import BAND_SUFFIXES, ColumnPeriods, Periods, sums
from epifit.forecasters.mechanistic.ensemble import Ensemble
from epifit.forecasters.mechanistic.plan import FitPlan
from epifit.forecasts.quantiles import MEDIAN_AND_BAND, quantiles
from epifit.mechanistic.models.declaration import Model
from epifit.support.arrays import TINY, Array, significant


def bands(model: Model, columns: Mapping[str, Array]) -> dict[str, Array]:
    """A part of a compartment has its median alone."""
    medians, edges = {}, {}
    for name, draws in columns.items():
        lower, medians[name], upper = quantiles(draws, MEDIAN_AND_BAND).T
        is_one_group = model.totals and name in model.compartments
        if not is_one_group:
            edges[f"{name}_lower"], edges[f"{name}_upper"] = lower, upper
    return {name: significant(values) for name, values in (medians | edges).items()}


def bands_of_a_fit(plan: FitPlan, ensemble: Ensemble) -> dict[str, Array]:
    """Give the bands by day, so that a flow's days add up to its figures for each period of the data.

    A smooth curve's daily medians do so nearly. Those of a few events a week are all 0.
    """
    model, first = ensemble.system.model, plan.fitted.start.toordinal()
    found = bands(model, ensemble.columns)
    if not plan.request.stochastic:
        return found
    shown = plan.windows.shown.between(plan.fitted.start, plan.windows.shown.end)
    periods = ColumnPeriods.of(shown, first + len(found["rt"]) - 1)
    for own in model.flowing:
        ends, spans = periods.for_column(plan.names.get(own, own))
        is_long = (spans > 1) & (ends - spans >= first)
        _share_out(found, own, ensemble.columns[own], Periods(ends[is_long] - first, spans[is_long]))
    return found


def _share_out(found: dict[str, Array], name: str, daily: Array, periods: Periods) -> None:
    """Share out each period's quantiles among its days, in proportion to their means."""
    means, by_period = daily.mean(axis=1), quantiles(sums(daily, *periods), MEDIAN_AND_BAND)
    for end, span, levels in zip(*periods, by_period, strict=True):
        days = slice(end + 1 - span, end + 1)
        shares = means[days] / np.maximum(means[days].sum(), TINY)
        for edge, level in zip(BAND_SUFFIXES, levels, strict=True):
            found[name + edge][days] = level * shares
