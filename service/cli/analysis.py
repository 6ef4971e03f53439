"""`epifit fit` and `epifit backtest`: the service's work with no server."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from epifit.progress import Progress
    from service.cli.local import Source
    from service.settings import Settings

Target = Annotated[str | None, Argument(metavar="[REGION | FILE]", help="A region, or a CSV, TSV, JSON or xlsx file.")]
DatasetName = Annotated[str, Option(help="dpc, demo, or one that was uploaded. Not used with a file.")]
Version = Annotated[str | None, Option(help="By default the newest.")]
Population = Annotated[int | None, Option(help="By default the data's.")]
Horizon = Annotated[int, Option("--horizon-days", "--horizon")]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Columns = Annotated[list[str] | None, Option("--columns", metavar="NAME:HEADER", help="Map a header of the file.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="Of the file's dates.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The file's decimal mark.")]
Encoding = Annotated[str | None, Option(help="Of the file, such as cp1250.")]
Sheet = Annotated[str | None, Option(help="The worksheet of an xlsx file.")]


def _open(
    target: str | None, dataset: str, version: str | None, columns: list[str] | None, read: dict[str, Any],
    settings: "Settings", progress: "Progress",
) -> tuple["Source", str | None]:  # fmt: skip
    """The data, and the region if that is what the argument names."""
    from epifit.data.readers.options import ReadOptions, parse_column_map
    from service.cli import local

    if target and local.is_path(target):
        options = local.validated(ReadOptions, read | {"columns": parse_column_map(columns or [])})
        return local.from_file(Path(target), options, settings), None
    return local.from_store(dataset, version, settings, progress), target


def fit(
    target: Target = None,
    region: Annotated[str | None, Option(help="The region of a file that has several.")] = None,
    model: str = "auto",
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    population: Population = None,
    start: Annotated[str | None, Option(metavar="DATE")] = None,
    end: Annotated[str | None, Option(metavar="DATE")] = None,
    window_days: Annotated[int | None, Option(help="The days up to the end, in place of --start.")] = None,
    holdout_days: Annotated[int, Option(help="The last days, which are scored and not fitted.")] = 0,
    horizon_days: Horizon = 28,
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="As in interval_days=7,14.")] = None,
    parameter: Annotated[list[str] | None, Option(metavar="NAME=VALUE|MIN:MAX", help="Fix it, or bound it.")] = None,
    weight: Annotated[list[str] | None, Option(metavar="SERIES=WEIGHT")] = None,
    optimizer: Annotated[
        str | None, Option(help="least_squares, differential_evolution or simulated_annealing.")
    ] = None,
    seed: int = 0,
    as_json: AsJson = False,
    chart: Annotated[Path | None, Option(help="Write a chart to this .svg or .png file.")] = None,
    columns: Columns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Fit a model to a region or a file, and forecast."""
    from epifit.calibration import data_used, run
    from epifit.outputs.charts import chart_format, save_chart
    from epifit.outputs.tables import daily_rows, forecast_rows
    from epifit.planning import check_template, plan
    from epifit.request import CalibrationRequest
    from service.cli import local, printing
    from service.settings import load_settings

    settings = load_settings()
    fields = {
        "model": model, "population": population, "start": start, "end": end, "window_days": window_days,
        "holdout_days": holdout_days, "horizon_days": horizon_days, "seed": seed,
        "options": local.pairs(option, "--option"), "weights": local.pairs(weight, "--weight"),
        "parameters": local.parameter_choices(parameter), "optimizer": optimizer and {"method": optimizer},
    }  # fmt: skip
    request = local.validated(CalibrationRequest, fields)
    check_template(request, settings)
    if chart:
        chart_format(chart)
    read = {"region": region, "date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    with local.progress_bar() as progress:
        source, named = _open(target, dataset, data_version, columns, read, settings, progress)
        request = request.model_copy(update={"dataset": source.name, "data_version": source.version})
        planned = plan(request, source.series(named or region), settings)
        outcome = run(planned, progress)
    data = data_used(planned, source.version, source.synthetic)
    outcome.result.warnings[:0] = source.warnings(data.region)
    if as_json:
        parts = {"request": outcome.request, "data": data, "result": outcome.result}
        tables = {
            "trajectory": daily_rows(outcome.start, outcome.columns),
            "forecast": forecast_rows(outcome.forecast, "day"),
            "weekly_forecast": forecast_rows(outcome.forecast, "week"),
        }
        typer.echo(json.dumps({name: part.model_dump(mode="json") for name, part in parts.items()} | tables))
    else:
        printing.print_calibration(outcome, data)
    if chart:
        save_chart(chart, model, data, outcome.columns, outcome.forecast)


def backtest(
    target: Target = None,
    region: Annotated[list[str] | None, Option(help="Repeat it for several, or say all.")] = None,
    model: Annotated[
        list[str] | None, Option(help="Repeat it for several. By default auto; baseline is added.")
    ] = None,
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    population: Population = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The first origin.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="No origin is later.")] = None,
    step_days: int = 7,
    horizon_days: Horizon = 28,
    series: Annotated[list[str] | None, Option(help="By default new_cases and new_deaths.")] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV in place of tables.")] = False,
    columns: Columns = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Score models' weekly forecasts from rolling origins."""
    from epifit.evaluation.backtest import BacktestRequest, Ledger, Score, plan_backtest, score_rows
    from epifit.outputs.tables import to_csv
    from service.cli import local, printing
    from service.jobs.schemas import BacktestResult
    from service.settings import load_settings

    settings = load_settings()
    read = {"date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    with local.progress_bar() as progress:
        source, named = _open(target, dataset, data_version, columns, read, settings, progress)
        regions = [*([named] if named else []), *(region or [])]
        fields = {
            "dataset": source.name, "data_version": source.version, "regions": "all" if regions == ["all"] else regions,
            "models": model, "population": population, "start": start, "end": end, "step_days": step_days,
            "horizon_days": horizon_days, "series": series,
        }  # fmt: skip
        planned, ledger = plan_backtest(local.validated(BacktestRequest, fields), source.spans, settings), Ledger()
        for place, _ in planned.rounds:
            planned.play(source.series(place), ledger, progress)
    warnings = dict.fromkeys(note for place in planned.request.regions or () for note in source.warnings(place))
    result = BacktestResult(scores=score_rows(ledger), refusals=list(ledger.refusals.values()), warnings=list(warnings))
    if as_json:
        typer.echo(
            json.dumps({"request": planned.request.model_dump(mode="json"), "result": result.model_dump(mode="json")})
        )
        return
    if as_csv:
        typer.echo(to_csv([score.model_dump() for score in result.scores], list(Score.model_fields)), nl=False)
    else:
        printing.print_scores(result.scores)
    printing.print_backtest_notes(result)
