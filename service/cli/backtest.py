"""`epifit backtest`: scores with no server."""

import json
from typing import Annotated

import typer
from typer import Option

from service.cli.file_flags import FileFlags, reads_a_file
from service.cli.flags import AsCsv, AsJson, DatasetName, Horizon, Population, Target, Values, Version


@reads_a_file
def backtest(
    file_flags: FileFlags,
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
    values: Values = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Score models' weekly forecasts from rolling origins."""
    from epifit.evaluation.planner import backtest_on
    from epifit.evaluation.schemas import BacktestRequest, Score
    from epifit.reporting.tables import to_csv
    from service.cli import arguments, local, printing
    from service.settings import load_settings

    settings = load_settings()
    read = file_flags | {"series": values}
    with printing.progress_bar() as progress:
        source, named = local.open_target(target, dataset, data_version, read, settings, progress)
        regions = [*([named] if named else []), *(region or [])]
        fields = {
            "regions": "all" if regions == ["all"] else regions,
            "models": [arguments.model_fields(each, settings) for each in model or ()],
            "population": population, "start": start, "end": end, "step_days": step_days,
            "horizon_days": horizon_days, "series": series,
        }  # fmt: skip
        planned = backtest_on(source, arguments.validated(BacktestRequest, fields), settings)
        result = planned.play_all(progress)
    if as_json:
        typer.echo(
            json.dumps({"request": planned.request.model_dump(mode="json"), "result": result.model_dump(mode="json")})
        )
        return
    if as_csv:
        typer.echo(to_csv([score.model_dump() for score in result.scores], list(Score.model_fields)), nl=False)
    else:
        printing.print_scores(result.scores)
        printing.print_span_scores(result)
    printing.print_backtest_notes(result)
