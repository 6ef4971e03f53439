"""A reader of a compartmental fit must be told these things."""

from collections.abc import Iterator

import numpy as np

from epifit.data.series import RegionData
from epifit.mechanistic.inference.fit import Choice, Intervals
from epifit.mechanistic.inference.layout import Layout
from epifit.support.notices import Notice

POOR = 0.1  # an RMSE above this share of a stock's maximum, or of a cumulative series' rise


def fit_warnings(choice: Choice, series: RegionData, intervals: Intervals) -> Iterator[Notice]:
    fit, model = choice.fit, choice.fit.system.model
    yield from quality_warnings(fit.converged, list(_misses(choice, series)))
    if model.initial["I"] == "active" and series.columns["active"][0] == 0:
        message = f"No case was active on {series.start}, so the model starts from one. A later start would fit better."
        yield Notice(code="no_initial_cases", message=message)
    if any(choice.columns["S"][day] == 0 for day in fit.system.restarts):
        message = "The rule for the exposed asks for more people than are left, so E is cut and nobody is susceptible."
        yield Notice(code="population_exhausted", message=message)
    yield from parameter_warnings(fit.layout, intervals)


def quality_warnings(converged: bool, misses: list[str]) -> Iterator[Notice]:
    if not converged:
        message = "The optimiser stopped before it converged. Raise optimizer.iterations, or estimate fewer parameters."
        yield Notice(code="not_converged", message=message)
    if misses:
        message = (
            f"The fit is poor: it is typically off by {'; '.join(misses)}. "
            "Do not rely on its parameters or forecast. Try fewer days, shorter intervals, or auto."
        )
        yield Notice(code="poor_fit", message=message)


def parameter_warnings(layout: Layout, intervals: Intervals) -> Iterator[Notice]:
    for name, slots in layout.slots.items():
        on_bound = slots.on_bound
        if on_bound.any():
            message = (
                f"{name} ended on a bound of [{slots.lower:g}, {slots.upper:g}]"
                f"{_where(on_bound.sum(), len(on_bound))}, so the bound sets it and not the data."
            )
            yield Notice(code="parameter_on_bound", message=message)
        if count := sum(not interval.identified for label, interval in intervals.items() if label[0] == name):
            message = (
                f"The data do not pin down {name}{_where(count, len(on_bound))}: very different values fit as well."
            )
            yield Notice(code="parameter_not_identified", message=message)


def _misses(choice: Choice, series: RegionData) -> Iterator[str]:
    for name, quality in choice.quality.series.items():
        observed, rises = series.columns[name], series.reports[name].kind == "total"
        scale = float(np.nanmax(observed) - (np.nanmin(observed) if rises else 0))
        if quality.rmse > max(POOR * scale, 1):
            yield f"{quality.rmse:,.0f} in {name}, which {'rises by' if rises else 'reaches'} {scale:,.0f}"


def _where(count: int, of: int) -> str:
    return f" in {count} of its {of} values" if of > 1 else ""
