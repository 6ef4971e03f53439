"""What the regression looks at: a series' own trend, and the series that lead it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.renewal import WEEKS
from epifit.forecasting.reports import OFFSET, Reports
from epifit.forecasting.trend import Trend


@dataclass(frozen=True)
class Signal:
    reports: Reports
    trend: Trend


def _bounded(values: Array, most: float) -> Array:
    """The values, squeezed smoothly, so that one never seen before is not extrapolated in full."""
    return most * np.tanh(values / most)


def terms_of(name: str, signals: Mapping[str, Signal], renewal: Array) -> dict[str, Array]:
    """Each term by day, or by day and weeks ahead. Terms of an absent series are left out."""
    reports, trend = signals[name].reports, signals[name].trend
    cases = signals.get("new_cases") if name != "new_cases" else None
    lead = cases.trend if cases else trend
    growth, rise = _bounded(trend.growth, 1.5), _bounded(trend.rise, 3)
    terms = {
        "correction": trend.correction,
        "clear_correction": trend.clarity * trend.correction,
        "growth": growth,
        "surge": np.maximum(growth, 0) ** 2,
        "turn": _bounded(trend.turn, 0.2),
        "earlier_turn": _bounded(trend.earlier_turn, 0.5),
        "rise": rise,
        "noisy_rise": rise * trend.noise / (trend.noise + 0.05),
        "latest": lead.clarity * _bounded(lead.latest, 0.2),
    }
    if cases:
        terms |= {
            "drift": np.minimum(reports.level / 20, 1),
            "clear_growth": growth * 0.005 / (0.005 + trend.noise),
            "last_week": _bounded(reports.weekly_growth[:, 0], 1),
            "week_before": _bounded(reports.weekly_growth[:, 1], 1),
            "delayed_cases": _bounded(renewal, 4),
            "cases_growth": _bounded(lead.growth, 1.5),
            "cases_turn": _bounded(lead.turn, 0.2),
        }
    if cases and name != "hospitalized" and (ward := signals.get("hospitalized")):
        terms["ward_growth"] = _trust(ward) * (_bounded(ward.trend.growth, 1.5) - _bounded(lead.growth, 1.5))
        terms["ward_turn"] = _trust(ward) * (_bounded(ward.trend.turn, 0.2) - _bounded(lead.turn, 0.2))
    if name == "new_deaths" and cases:
        for other in ("hospitalized", "intensive_care"):
            if other in signals:
                expected = _in_proportion(signals[name], signals[other].reports)
                terms[f"{other}_level"] = _trust(signals[other]) * _bounded(expected - renewal[:, 0], 1)
    return terms


def as_table(terms: Mapping[str, Array]) -> Array:
    """[weeks ahead, day, term]."""
    days = len(terms["growth"])
    return np.stack([np.broadcast_to(term.T, (WEEKS, days)) for term in terms.values()], axis=2)


def _trust(signal: Signal) -> Array:
    """Low for a series that is noisy, and 0 for one that is too young or has stopped."""
    return ((signal.reports.lag <= 7) & (signal.reports.age >= 13)) * 0.01 / (0.01 + signal.trend.noise)


def _in_proportion(deaths: Signal, beds: Reports) -> Array:
    """Next week's change in log deaths, if they keep their recent ratio to the beds that are occupied."""
    pooling = (deaths.trend.noise / (deaths.trend.noise + 0.003))[:, None] ** np.arange(4)
    died, occupied = (pooling * deaths.reports.sums[:, :22:7]).sum(axis=1), (pooling * beds.sums[:, 3:25:7]).sum(axis=1)
    expected = (died + 0.5) / (occupied + OFFSET) * 7 * beds.level
    return np.log((expected + OFFSET) / (deaths.reports.level + OFFSET))
