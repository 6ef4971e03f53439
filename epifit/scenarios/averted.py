"""What a change prevents: each figure and its interval come from the same draws or paths, compared one by one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from epifit.forecasts.quantiles import MEDIAN_AND_BAND
from epifit.scenarios.requests import Averted, AvertedInAll, Range
from epifit.support.arrays import Array

_LEAST_WITH_CASES = 0.5  # the share of the draws that must have cases, for a share of those to mean anything

Counts = Mapping[str, Array | float]  # "cases" and "deaths", as far as there are any: by draw, or of one curve


@dataclass(frozen=True)
class Burden:
    """The cases and deaths of one run over some days."""

    in_all: Counts
    by_group: Mapping[str, Counts] = field(default_factory=dict)


def averted_by(changed: Burden, unchanged: Burden, after: date, end: date) -> AvertedInAll:
    groups = {
        group: Averted(**_figures(changed.by_group[group], counts))
        for group, counts in unchanged.by_group.items()
        if group in changed.by_group
    }
    return AvertedInAll(**_figures(changed.in_all, unchanged.in_all), after=after, end=end, groups=groups)


def _figures(changed: Counts, unchanged: Counts) -> dict[str, Any]:
    by_draw = {name: np.subtract(unchanged[name], changed[name]) for name in unchanged.keys() & changed.keys()}
    if "cases" in by_draw:
        by_draw["share"] = _shares(by_draw["cases"], np.asarray(unchanged["cases"]))
    figures: dict[str, Any] = {"cases": None, "deaths": None, "share": None, "intervals": {}}
    for name, values in sorted(by_draw.items()):
        if np.isfinite(values).mean() >= _LEAST_WITH_CASES:
            lower, figures[name], upper = np.nanquantile(values, MEDIAN_AND_BAND)
            if np.ndim(values):
                figures["intervals"][name] = Range(lower=lower, upper=upper)
    return figures


def _shares(averted: Array, unchanged: Array) -> Array:
    """Divide draw by draw. One that would have had no cases has no share."""
    return averted / np.where(unchanged > 0, unchanged, np.nan)
