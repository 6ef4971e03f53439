"""`epifit forecast`, `rt`, `nowcast` and `score` print a table for every region, with no server."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Argument, Option

import epifit
from epifit.support.advice import Advice, as_flag
from epifit.support.errors import InputError
from epifit.support.notices import Notice, merged
from service.cli.file_flags import FileFlags, reads_a_file
from service.cli.flags import AsJson, AsOf, DatasetName, Disease, Target, Values, Version

if TYPE_CHECKING:
    import pandas as pd

Regions = Annotated[list[str] | None, Option("--region", help="Repeat it for several. By default all.")]
End = Annotated[str | None, Option(metavar="DATE", help="Nothing dated later is used.")]
By = Annotated[str | None, Option(metavar="day|week|month", help="What each row covers. By default the data's period.")]


@reads_a_file
def forecast(
    file_flags: FileFlags, target: Target = None, regions: Regions = None,
    model: Annotated[str, Option(help="A model's name, or a .json file that holds one.")] = "auto",
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="One of the model's own.")] = None,
    horizon_days: Annotated[int | None, Option("--horizon-days", "--horizon", help="By default 28.")] = None,
    by: By = None, end: End = None, as_of: AsOf = None, dataset: DatasetName = "dpc", data_version: Version = None,
    values: Values = None, as_json: AsJson = False,
) -> None:  # fmt: skip
    """Forecast every region, and print the quantiles as CSV."""
    from service.cli import arguments, printing
    from service.settings import load_settings

    data, asked = _asked(
        target,
        dataset,
        data_version,
        file_flags | {"series": values},
        regions,
        end=end,
        as_of=as_of,
        horizon_days=horizon_days,
    )
    asked |= arguments.model_fields(model, load_settings()) | {"options": arguments.pairs(option, "--option")}
    with printing.progress_bar() as progress:
        found = epifit.forecast(data, progress=progress.listener, **asked)
    _print(found.quantiles(cast(Any, by)), found.warnings, as_json)


@reads_a_file
def rt(
    file_flags: FileFlags, target: Target = None, regions: Regions = None,
    series: Annotated[str | None, Option(help="By default the leading count or rate.")] = None, disease: Disease = None,
    end: End = None, as_of: AsOf = None, dataset: DatasetName = "dpc", data_version: Version = None,
    values: Values = None, as_json: AsJson = False,
) -> None:  # fmt: skip
    """Estimate every region's past Rt, and print it as CSV."""
    data, asked = _asked(
        target, dataset, data_version, file_flags | {"series": values}, regions, end=end, as_of=as_of, disease=disease
    )
    table = epifit.rt(data, series, **asked)
    typer.echo(f"Rt assumes {table.attrs['generation_interval'].in_words}.", err=True)
    _print(table, table.attrs["warnings"], as_json)


@reads_a_file
def nowcast(
    file_flags: FileFlags, target: Target = None, regions: Regions = None, end: End = None, as_of: AsOf = None,
    dataset: DatasetName = "dpc", data_version: Version = None, values: Values = None, as_json: AsJson = False,
) -> None:  # fmt: skip
    """Print the quantiles of what the last reports will become, as CSV."""
    data, asked = _asked(target, dataset, data_version, file_flags | {"series": values}, regions, end=end, as_of=as_of)
    table = epifit.nowcast(data, **asked)
    _print(table, table.attrs["warnings"], as_json)


@reads_a_file
def score(
    file_flags: FileFlags,
    quantiles: Annotated[Path, Argument(help="A CSV file of region, date, series, quantile and value.")],
    target: Annotated[str | None, Argument(metavar="[FILE]", help="The data, unless --dataset names them.")] = None,
    by: By = None, dataset: DatasetName = "dpc", data_version: Version = None, values: Values = None,
    as_json: AsJson = False,
) -> None:  # fmt: skip
    """Score a file of quantiles against the data, and print a row for each forecast as CSV."""
    data, _ = _asked(target, dataset, data_version, file_flags | {"series": values}, None)
    table = epifit.score(_table_in(quantiles), data, period=cast(Any, by))
    _print(table, table.attrs["warnings"], as_json)


def _table_in(path: Path) -> "pd.DataFrame":
    """Read a CSV file with any separator. Its headers are put in lower case, and its empty rows and columns go."""
    import pandas as pd

    dialect: dict[str, Any] = {"sep": None, "engine": "python", "encoding": "utf-8-sig", "skipinitialspace": True}
    try:
        names = [header.strip().lower() for header in pd.read_csv(path, nrows=0, **dialect)]
        as_text: dict[str, Any] = {"dtype": {"region": str, "series": str}, "keep_default_na": False, "na_values": [""]}
        table = pd.read_csv(path, header=0, names=names, **as_text, **dialect)
    except (ValueError, csv.Error) as error:
        raise InputError("quantiles", f"It cannot be read: {str(error).strip()}.", "Save it as CSV in UTF-8.") from None
    return table.dropna(how="all").dropna(axis="columns", how="all").convert_dtypes()


def _asked(
    target: str | None, dataset: str, version: str | None, read: dict[str, Any], regions: list[str] | None, **given: Any
) -> tuple["epifit.Dataset", dict[str, Any]]:
    """Open the data, and gather the keywords that were given."""
    from service.cli import local

    source, named = local.opened(target, dataset, version, read)
    chosen = [*([named] if named else []), *(regions or [])]
    given["regions"] = "all" if chosen in ([], ["all"]) else chosen
    return epifit.Dataset(source), {name: value for name, value in given.items() if value is not None}


def _print(table: "pd.DataFrame", warnings: list[Notice], as_json: bool) -> None:
    from service.cli import watching

    with_dates = table.assign(date=table["date"].dt.strftime("%Y-%m-%d")).astype(object)
    rows: Any = with_dates.where(with_dates.notna(), None).to_dict("records")
    watching.write_rows(rows, list(table.columns), as_json)
    for each in merged(warnings, alike=True):
        place = f"{each.region}: " if each.region else ""
        typer.echo(f"Warning: {place}{Advice(each.message, syntax=as_flag)}", err=True)
