"""This module chooses the regions and the series that a question is about."""

from collections.abc import Sequence

from epifit.data.dataset import Dataset
from epifit.data.kinds import adds_up, rises_name
from epifit.support.errors import InputError, unknown

ALL = "all"


def regions_asked(dataset: Dataset, region: str | None) -> list[str]:
    return list(dataset.regions) if region in (None, ALL) else [dataset.find(region)]


def series_asked(dataset: Dataset, names: Sequence[str]) -> list[str]:
    """Give those that are asked for: by default the counts and rates, or else the stocks and shares."""
    kinds = dataset.forecast_kinds
    watchable = [name for name, kind in kinds.items() if kind != "total"]
    for name in names:
        if kinds.get(name) == "total":
            remedy = f"Ask for {rises}." if (rises := rises_name(name)) in kinds else "Upload its new counts."
            raise InputError("series", f"{name} is a running total, which has no usual value.", remedy)
        if name not in kinds:
            raise unknown("series", "reported series here called", name, watchable)
    if not watchable:
        raise InputError("series", "This dataset has running totals alone.", "Upload their new counts.")
    return list(dict.fromkeys(names)) or [name for name in watchable if adds_up(kinds[name])] or watchable
