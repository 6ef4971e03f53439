"""`epifit fit` and `epifit backtest`: the service's work with no server."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from epifit.support.progress import Progress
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
Kinds = Annotated[
    list[str] | None, Option(metavar="NAME:KIND", help="count, rate, total, stock, percent, proportion or covariate.")
]
Where = Annotated[list[str] | None, Option(metavar="HEADER:VALUE", help="Keep only these rows of the file.")]
Sum = Annotated[bool, Option("--sum", help="Add up the file's rows of one date and region, or count them.")]
Missing = Annotated[list[str] | None, Option(metavar="MARK", help="Text in the file that means no value.")]
Covers = Annotated[str | None, Option(metavar="day|week|month|since_previous", help="What a row of the file covers.")]
DatedBy = Annotated[str | None, Option(metavar="start|end", help="Which day of its period a row's date is.")]
Weeks = Annotated[str | None, Option(metavar="iso|mmwr", help="How the file's weeks are numbered.")]
Sheet = Annotated[str | None, Option(help="The worksheet of an xlsx file.")]
Revisions = Annotated[str | None, Option(metavar="replace|add", help="What a later as_of row does to the earlier.")]
Absent = Annotated[str | None, Option(metavar="zero", help="A period with no row in the file had no cases.")]
Timezone = Annotated[str | None, Option(help="Where the file's timestamps are to be read, such as Asia/Bangkok.")]


def _open(
    target: str | None,
    dataset: str,
    version: str | None,
    read: dict[str, Any],
    settings: "Settings",
    progress: "Progress",
) -> tuple["Source", str | None]:
    """The data, and the region if that is what the argument names."""
    from epifit.data.readers.options import read_options
    from service.cli import local

    if target and local.is_path(target):
        return local.from_file(Path(target), read_options(read), settings), None
    return local.from_store(dataset, version, settings, progress), target


def _about_the_file(flags: dict[str, Any]) -> dict[str, Any]:
    names = "columns kinds where sum missing period dated_by weeks date_order decimal encoding sheet"
    names += " revisions absent timezone"
    return {name: flags[name] or None for name in names.split()}


def fit(
    target: Target = None,
    region: Annotated[str | None, Option(help="The region of a file that has several, or all.")] = None,
    model: Annotated[str, Option(help="A model's name, or a .json file that holds one.")] = "auto",
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    population: Population = None,
    start: Annotated[str | None, Option(metavar="DATE")] = None,
    end: Annotated[str | None, Option(metavar="DATE")] = None,
    as_of: Annotated[str | None, Option(metavar="DATE", help="What was published later is not seen.")] = None,
    series: Annotated[str | None, Option(help="What the values are, where the columns are dates or regions.")] = None,
    window_days: Annotated[int | None, Option(help="The days up to the end, in place of --start.")] = None,
    holdout_days: Annotated[int, Option(help="The last days, which are scored and not fitted.")] = 0,
    horizon_days: Horizon = 28,
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="As in interval_days=7,14.")] = None,
    parameter: Annotated[list[str] | None, Option(metavar="NAME=VALUE|MIN:MAX", help="Fix it, or bound it.")] = None,
    weight: Annotated[list[str] | None, Option(metavar="SERIES=WEIGHT")] = None,
    optimizer: Annotated[
        str | None, Option(help="least_squares, differential_evolution or simulated_annealing.")
    ] = None,
    likelihood: Annotated[str | None, Option(help="normal, poisson or negative_binomial.")] = None,
    draws: Annotated[int | None, Option(help="Effective draws from the posterior.")] = None,
    prior: Annotated[
        list[str] | None, Option(metavar="NAME=LAW,MEAN,SD", help="As in gamma=lognormal,0.3,0.05.")
    ] = None,
    match: Annotated[
        list[str] | None, Option(metavar="SERIES=NAME", help="The data's name for a model's series.")
    ] = None,
    scale: Annotated[list[float] | None, Option(help="Add a scenario with this factor on transmission.")] = None,
    scenarios: Annotated[str | None, Option(metavar="FILE", help="A request for scenarios, as JSON.")] = None,
    seed: int = 0,
    as_json: AsJson = False,
    chart: Annotated[Path | None, Option(help="Write a chart to this .svg or .png file.")] = None,
    columns: Columns = None,
    kinds: Kinds = None,
    where: Where = None,
    sum: Sum = False,
    missing: Missing = None,
    period: Covers = None,
    dated_by: DatedBy = None,
    weeks: Weeks = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    revisions: Revisions = None,
    absent: Absent = None,
    timezone: Timezone = None,
) -> None:
    """Fit a model to a region or a file, and forecast."""
    from epifit.outputs.charts import chart_format
    from epifit.planning.plan import check_template
    from epifit.scenarios.requests import ScenarioRequest
    from epifit.schemas.requests import CalibrationRequest
    from epifit.support.errors import InputError
    from service.cli import local
    from service.cli.fitting import fit_and_print
    from service.settings import load_settings

    settings = load_settings()
    fields = {
        **local.model_fields(model, settings), "population": population, "start": start, "end": end, "as_of": as_of,
        "window_days": window_days, "holdout_days": holdout_days, "horizon_days": horizon_days, "seed": seed,
        "options": local.pairs(option, "--option"), "weights": local.pairs(weight, "--weight"),
        "parameters": local.parameter_choices(parameter, prior), "optimizer": optimizer and {"method": optimizer},
        "likelihood": likelihood, "draws": draws, "series": local.pairs(match, "--match"),
    }  # fmt: skip
    request = local.validated(CalibrationRequest, fields)
    check_template(request, settings)
    if chart:
        chart_format(chart)
    every = region == "all"
    read = _about_the_file(locals()) | {"region": None if every else region, "series": series}
    factors = [{"name": f"× {k:g}", "changes": [{"type": "scale_transmission", "factor": k}]} for k in scale or ()]
    asked = local.json_file(scenarios, "--scenarios") if scenarios else {"scenarios": factors}
    asked = asked if isinstance(asked, dict) else {"scenarios": asked}
    changes = local.validated(ScenarioRequest, asked) if scenarios or scale else None
    with local.progress_bar() as progress:
        source, named = _open(target, dataset, data_version, read, settings, progress)
    every = (every or named == "all") and len(source.data.regions) > 1
    if every and chart:
        raise InputError("--chart", "A chart shows one region.", "Name one.")
    for place in source.data.regions if every else [named or (None if region == "all" else region)]:
        own = request.model_copy(update={"dataset": source.name, "data_version": source.version, "region": place})
        try:
            fit_and_print(own, source, settings, changes, as_json, chart)
        except InputError as error:
            if not every:
                raise
            typer.echo(f"Warning: {place} was not fitted. {error.cause}", err=True)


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
    series: Annotated[list[str] | None, Option(help="To score. By default the counts and rates.")] = None,
    values: Annotated[str | None, Option(help="The upload option series, for a wide file.")] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV in place of tables.")] = False,
    columns: Columns = None,
    kinds: Kinds = None,
    where: Where = None,
    sum: Sum = False,
    missing: Missing = None,
    period: Covers = None,
    dated_by: DatedBy = None,
    weeks: Weeks = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    revisions: Revisions = None,
    absent: Absent = None,
    timezone: Timezone = None,
) -> None:
    """Score models' weekly forecasts from rolling origins."""
    from epifit.evaluation.backtest import BacktestRequest, Ledger, Score, plan_backtest, score_rows
    from epifit.outputs.tables import to_csv
    from service.cli import local, printing
    from service.jobs.schemas import BacktestResult
    from service.settings import load_settings

    settings = load_settings()
    read = _about_the_file(locals()) | {"series": values}
    with local.progress_bar() as progress:
        source, named = _open(target, dataset, data_version, read, settings, progress)
        regions = [*([named] if named else []), *(region or [])]
        fields = {
            "dataset": source.name, "data_version": source.version, "regions": "all" if regions == ["all"] else regions,
            "models": [local.model_fields(each, settings) for each in model or ()],
            "population": population, "start": start, "end": end, "step_days": step_days,
            "horizon_days": horizon_days, "series": series,
        }  # fmt: skip
        planned, ledger = plan_backtest(local.validated(BacktestRequest, fields), source.data, settings), Ledger()
        for _ in planned.rounds:
            planned.play(ledger, progress)
    warnings = dict.fromkeys([*source.warnings, *planned.warnings()])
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
