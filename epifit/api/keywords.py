"""Each keyword of the public functions has its type and its meaning here, where editors and `help` find them."""

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from inspect import Parameter, cleandoc, signature
from typing import Annotated, Any, Literal, Protocol, TypedDict, TypeVar, get_args, get_type_hints

import pandas as pd

from epifit.data.kinds import Kind, Period

Date = date | str
Function = TypeVar("Function", bound=Callable[..., Any])


class Forecaster(Protocol):
    """Any object with these two members can be given as a model."""

    @property
    def name(self) -> str:
        """Give its name in results and scores."""

    def forecast(self, history: pd.DataFrame, dates: pd.DatetimeIndex, /) -> pd.DataFrame:
        """Give `date`, `region`, `series` and `value`, with `quantile` or `path`, for periods that end on `dates`.

        `history` has the `date`, `region`, `series` and `value` of every report that was known at the origin.
        """


AnyModel = str | Mapping[str, Any] | Forecaster


class ReadKeywords(TypedDict, total=False):
    columns: Annotated[Mapping[str, str | Sequence[str]], "A series or a role, and its header in the file"]
    kinds: Annotated[Mapping[str, Kind], "A series, and its kind"]
    where: Annotated[Mapping[str, str | Sequence[str]], "A header, and the values of the rows to keep"]
    sum: Annotated[bool, "Add up the rows of one date and region, or count them"]
    split: Annotated[str, "The header of a column of groups, each of which gets its own series"]
    missing: Annotated[str | Sequence[str], "Text that means no value"]
    period: Annotated[Period, "What a row covers, where the dates do not show it"]
    dated_by: Annotated[Literal["start", "end"], "Which day of its period a row's date is"]
    weeks: Annotated[Literal["iso", "mmwr"], "How weeks are numbered"]
    series: Annotated[str, "What the values are, where the columns are dates or regions"]
    region: Annotated[str, "The region's name, for a file with no column of regions"]
    population: Annotated[int, "The population, for a file of one region"]
    revisions: Annotated[Literal["replace", "add"], "What a later as_of row does to the earlier value"]
    absent: Annotated[Literal["zero"], "A period with no row had no cases"]
    timezone: Annotated[str, "Where timestamps with an offset are to be read"]
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], "The order of day, month and year"]
    decimal: Annotated[Literal["point", "comma"], "The decimal mark"]
    encoding: Annotated[str, "The text encoding, such as cp1250"]
    sheet: Annotated[str, "The worksheet of an xlsx file"]


class UploadKeywords(ReadKeywords, total=False):
    append: Annotated[bool, "Add the file to the dataset as a revision"]
    as_of: Annotated[Date, "When the file was published"]
    dry_run: Annotated[bool, "Answer as usual, and store nothing"]
    disease: Annotated[str, "Whose generation interval its Rt assumes"]
    credit: Annotated[str, "Who made the data"]


class _Stored(TypedDict, total=False):
    dataset: Annotated[str, "The stored dataset in which a region is looked up, by default dpc"]
    data_version: Annotated[str | None, "By default the current one"]


class _AsItStood(TypedDict, total=False):
    end: Annotated[Date | None, "Nothing dated after this day is used"]
    as_of: Annotated[Date | None, "What was published after this day is not seen"]


class _Model(TypedDict, total=False):
    options: Annotated[Mapping[str, Any], "The model's own, as `catalogue` lists them"]
    document: Annotated[Mapping[str, Any], "A model of your own, under the name that `model` gives it"]
    stochastic: Annotated[bool, "People move whole and by chance"]
    seed: Annotated[int, "Of the random numbers"]


class _Template(_Stored, _AsItStood, _Model, total=False):
    model: Annotated[AnyModel, "A name, a model's document, or a forecaster of your own. By default auto"]
    horizon_days: Annotated[int, "The days to forecast. By default 28, or three months of monthly data"]
    start: Annotated[Date | None, "The first day to fit"]
    window_days: Annotated[int | None, "The days up to `end`, in place of `start`"]
    holdout_days: Annotated[int, "The last days up to `end`, which are scored and not fitted"]
    parameters: Annotated[Mapping[str, Mapping[str, Any]], "By name: a `value`, or a `min`, a `max` and a `prior`"]
    weights: Annotated[Mapping[str, float], "A factor on each fitted series' residuals"]
    optimizer: Annotated[Mapping[str, Any] | None, "Its `method`, and that method's settings"]
    likelihood: Annotated[str | Mapping[str, str] | None, "The distribution of all series' reports, or of each one's"]
    trials: Annotated[Mapping[str, str], "For each binomial series, the series of its trials"]
    draws: Annotated[int | None, "Effective draws from the posterior. With 0, the best fit alone"]
    particles: Annotated[int | None, "Of a stochastic fit's filter"]
    series: Annotated[Mapping[str, str], "For each of the model's series and inputs, the data's name"]


class CalibrationKeywords(_Template, total=False):
    region: Annotated[str | int | None, "A name or a code. Not needed if the data have one region"]
    population: Annotated[int | None, "By default the data's"]


class _Regions(TypedDict, total=False):
    regions: Annotated[Sequence[str] | Literal["all"], "Names or codes. By default all"]


class ForecastKeywords(_Template, _Regions, total=False):
    pass


class NowcastKeywords(_Stored, _AsItStood, _Regions, total=False):
    holidays: Annotated[str, "A country's code, such as DE or DE-BY"]


class RtKeywords(NowcastKeywords, total=False):
    disease: Annotated[str, "Whose generation interval to use. By default the dataset's, or else COVID-19's"]
    generation_interval: Annotated[Mapping[str, Any], "A `mean` and an `sd` in days, or `weights` for 1, 2, ... days"]


class BacktestKeywords(_Stored, total=False):
    models: Annotated[Sequence[AnyModel], "Names, templates or forecasters of your own. baseline is always added"]
    regions: Annotated[Sequence[str] | Literal["all"] | None, "Not needed if the data have one region"]
    start: Annotated[Date | None, "The first origin. By default there are 26 up to `end`"]
    end: Annotated[Date | None, "No origin is later. By default the last whose horizon has data"]
    step_days: Annotated[int, "The days between two origins, by default 7"]
    horizon_days: Annotated[int, "Whole weeks of it are scored. By default 28"]
    series: Annotated[Sequence[str], "Those to score, by default the counts and rates"]
    population: Annotated[int | None, "By default the data's. For one region only"]


class _Question(_AsItStood, total=False):
    version: Annotated[str | None, "Of a stored dataset, by default the current one"]
    series: Annotated[str | Sequence[str] | None, "By default the counts and rates, or the leading one"]


class _OfRegion(_Question, total=False):
    dataset: Annotated[str, "The stored dataset in which a region is looked up, by default dpc"]
    region: Annotated[str | None, "A name or a code. By default all"]


class SignalKeywords(_OfRegion, total=False):
    start: Annotated[Date | None, "The first day to judge. The history before it is still used"]
    alpha: Annotated[float, "The share of reports that may raise an alarm with no outbreak"]
    holidays: Annotated[str | None, "A country's code, such as DE or DE-BY"]


class ThresholdKeywords(_OfRegion, total=False):
    exclude: Annotated[Date | Sequence[Date], "A day in each season to leave out"]


class ReportKeywords(_Question, total=False):
    exclude: Annotated[Date | Sequence[Date], "A day in each season that the levels leave out"]
    holidays: Annotated[str | None, "A country's code, such as DE or DE-BY"]
    credit: Annotated[str | None, "Who made the data"]
    outlines: Annotated[str | os.PathLike[str] | None, "A GeoJSON file, for the map"]
    property: Annotated[str | None, "The one of its features that holds the regions' names or codes"]


class SimulationKeywords(_Model, total=False):
    population: Annotated[int, "The people in all compartments"]
    days: Annotated[int, "The days to advance"]
    start: Annotated[Date, "The date of the first row"]
    initial: Annotated[Mapping[str, float], "By compartment. The first is the rest of the population"]
    parameters: Annotated[Mapping[str, float | Sequence[float]], "Every one that a fit would estimate"]
    inputs: Annotated[Mapping[str, float | Sequence[float]], "For each of the model's: one value, or one for each day"]
    runs: Annotated[int | None, "Of a stochastic simulation"]


class ChartKeywords(TypedDict, total=False):
    log: Annotated[bool, "Use a log scale"]
    history_days: Annotated[int | None, "How much of the past to show"]
    seasons: Annotated[bool, "Overlay earlier years"]
    per_100k: Annotated[bool, "Give counts as rates"]
    nowcast: Annotated[bool, "Show what the last reports will become"]
    rt: Annotated[bool, "Add a panel of Rt"]
    levels: Annotated[bool, "Draw the levels of past seasons"]
    signals: Annotated[bool, "Draw the expected band, and mark its alarms"]


def documented(function: Function) -> Function:
    """Spell a function's `**keywords` out in its signature and its docstring, which is what notebooks read."""
    *own, rest = signature(function).parameters.values()
    (keywords,) = get_args(rest.annotation)
    added, lines = [], [cleandoc(function.__doc__ or ""), "", "Keywords:"]
    for name, hint in get_type_hints(keywords, include_extras=True).items():
        if all(name != each.name for each in own):
            kind, meaning = get_args(hint)
            added.append(Parameter(name, Parameter.KEYWORD_ONLY, default=..., annotation=kind))
            lines.append(f"    {name}: {meaning}.")
    vars(function)["__signature__"] = signature(function).replace(parameters=[*own, *added, rest])
    function.__doc__ = "\n".join(lines)
    return function
