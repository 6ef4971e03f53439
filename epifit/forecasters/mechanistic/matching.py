"""This module decides which of the data's series stands for which of a model's."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from epifit.data.alignment import BAND_SUFFIXES
from epifit.data.kinds import TOTAL_OF, is_level
from epifit.data.series import RegionData, TimeSeries
from epifit.mechanistic.models.declaration import Model
from epifit.support.arrays import Array
from epifit.support.errors import InputError, unknown

_SWABS = "tests"  # which an option of adaptive_seird starts from


def matched(model: Model, data: RegionData, given: Mapping[str, str], trials: Collection[str] = ()) -> dict[str, str]:
    """Give the data's name for each series that the model can use. If the request names any, it uses no others."""
    spoken_for = {*input_names(model, given).values(), *trials}
    given = {own: name for own, name in given.items() if own not in model.inputs}
    for own, name in given.items():
        if name not in data.reports:
            raise unknown(f"series.{own}", "series on these days called", name, data.reports)
        if name != own and {name, f"observed_{name}"} & {*model.compartments, *model.derived}:
            raise InputError(f"series.{own}", f"{name} is also a column of the model's.", "Rename one of them.")
    if given:
        derived = {new: new for new, total in TOTAL_OF.items() if given.get(total) == total and new in data.reports}
        return derived | dict(given)
    names = {name: name for name in data.reports if name in (*model.series, *model.starts_from, _SWABS)}
    origins = dict.fromkeys(map(data.origin_of, data.reports))
    wholes = [name for name in origins if name not in spoken_for and "." not in name]
    counts = [name for name in wholes if not is_level(data.reports[name].kind)]
    flows = ["new_cases"] if "new_cases" in model.series else model.flowing
    if len(counts) == len(flows) == 1 and flows[0] not in names and counts[0] not in (*names, *model.compartments):
        names[flows[0]] = next(name for name in data.reports if data.origin_of(name) == counts[0])
    for own in model.by_group:
        whole, _, group = own.partition(".")
        if (name := f"{names.get(whole, whole)}.{group}") in data.reports:
            names[own] = name
    return names


def input_names(model: Model, given: Mapping[str, str]) -> dict[str, str]:
    """Give the data's name for each input."""
    return {own: given.get(own, own) for own in model.inputs}


def inputs_of(model: Model, history: RegionData, given: Mapping[str, str]) -> dict[str, TimeSeries]:
    found, known = {}, history.with_covariates
    for own, name in input_names(model, given).items():
        if name not in known:
            cause = f"{model.name} reads the input {name}, and {history.region} has no such series by {history.end}."
            remedy = f'Add it to the data, or name one of {", ".join(known)}, as in "series": {{"{own}": "NAME"}}.'
            raise InputError(f"series.{own}", cause, remedy)
        found[own] = known[name]
    return found


def renamed(data: RegionData, names: Mapping[str, str]) -> RegionData:
    """Give the data in the model's names."""
    if all(own == name for own, name in names.items()):
        # A count is still told from its total, which covers any gaps.
        kept = {name: each for name, each in data.reports.items() if name in names}
        return replace(
            data,
            reports={name: each if data.origin_of(name) in kept else _alone(data, name) for name, each in kept.items()},
        )
    return replace(
        data,
        reports={
            own: _alone(data, name, own.startswith("new_")) for own, name in names.items() if name in data.reports
        },
    )


def _alone(data: RegionData, name: str, rises: bool = False) -> TimeSeries:
    return data.events(name) if rises or data.reports[name].kind != "total" else data.reports[name]


def unmatched(model: Model, data: RegionData) -> InputError:
    cause = (
        f"{model.name} fits {', '.join(model.series)}, "
        f"and the data have {', '.join(data.reports) or 'nothing'} on these days."
    )
    example = f'{{"{model.series[0]}": "{next(iter(data.reports), "admissions")}"}}'
    return InputError("series", cause, f"Say which stands for which, as in {example}, or use auto.")


def in_data_names(columns: Mapping[str, Array], names: Mapping[str, str]) -> dict[str, Array]:
    changed = {own + edge: name + edge for own, name in names.items() if own != name for edge in BAND_SUFFIXES}
    replaced = {changed[own] for own in changed.keys() & columns.keys()} - changed.keys()
    return {changed.get(name, name): each for name, each in columns.items() if name not in replaced}


def flows_of(model: Model, names: Mapping[str, str]) -> tuple[str, ...]:
    """Give the columns that add up over a period, in the data's names."""
    return tuple(names.get(own, own) + edge for own in model.flowing for edge in BAND_SUFFIXES)
