"""`epifit models`, `simulate` and `hub`, which also need no server."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from service.cli.fit import AsJson


def models(name: Annotated[str | None, Argument(help="Print this one in full, as JSON.")] = None) -> None:
    """List the built-in models."""
    from epifit.models.catalogue.registry import CATALOGUE, find_model
    from service.catalogue.describe import describe

    if name:
        typer.echo(describe(find_model(name)).model_dump_json(indent=1))
    else:
        typer.echo("\n".join(f"{entry.name:16} {entry.summary}" for entry in CATALOGUE.values()))


def simulate(
    model: Annotated[str, Argument(help="A model's name, or a .json file that holds one.")],
    population: Annotated[int, Option()],
    days: Annotated[int, Option()],
    start: Annotated[str | None, Option(metavar="DATE")] = None,
    initial: Annotated[list[str] | None, Option(metavar="COMPARTMENT=PEOPLE")] = None,
    parameter: Annotated[list[str] | None, Option(metavar="NAME=VALUE")] = None,
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a model with given parameters, and print CSV."""
    from epifit.outputs.tables import daily_rows, to_csv
    from epifit.scenarios import simulation
    from service.cli import local
    from service.settings import load_settings

    settings = load_settings()
    fields = {
        **local.model_fields(model, settings), "population": population, "days": days, "start": start,
        "initial": local.pairs(initial, "--initial"), "parameters": local.pairs(parameter, "--parameter"),
        "options": local.pairs(option, "--option"),
    }  # fmt: skip
    request = local.validated(simulation.SimulationRequest, fields)
    found = simulation.simulate(request, settings)
    rows = list(daily_rows(request.start, found.columns))
    document = {"indicators": found.indicators.model_dump(mode="json"), "rows": rows}
    typer.echo(json.dumps(document) if as_json else to_csv(rows, ["date", *found.columns]), nl=as_json)


def hub(
    name: Annotated[str, Argument(metavar="flusight|respicast")],
    dataset: Annotated[str | None, Option(help="A source, an upload or a file. By default the hub's own data.")] = None,
    model: str = "auto",
    team: Annotated[str, Option(help="For the file's name.")] = "epifit",
    label: Annotated[str, Option(help="The model in the file's name.")] = "auto",
    series: str | None = None,
    target: Annotated[str | None, Option(help="In place of the hub's own.")] = None,
    round: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], help="In place of the one that the data imply.")
    ] = None,
    folder: Annotated[Path, Option(help="Where to write the file.")] = Path(),
) -> None:
    """Forecast every region, and write the round's file for a forecast hub."""
    from epifit.calibration.pipeline import run
    from epifit.data.readers.options import ReadOptions
    from epifit.outputs.hubs import Round
    from epifit.outputs.tables import Row, to_csv
    from epifit.planning.plan import plan
    from epifit.schemas.requests import CalibrationRequest
    from epifit.support.errors import InputError
    from service.cli import local
    from service.settings import load_settings

    settings, rows, problems = load_settings(), list[Row](), []
    dataset = dataset or ("europe-ili" if name == "respicast" else "us-flu")
    with local.progress_bar() as progress:
        source = (
            local.from_file(Path(dataset), ReadOptions(), settings)
            if local.is_path(dataset)
            else local.from_store(dataset, None, settings, progress)
        )
        asked = Round.of(name, source.data, series, target, round.date() if round else None)
        path, fields = folder / asked.file_name(team, label), local.model_fields(model, settings)
        for number, (region, reported) in enumerate(source.data.regions.items()):
            try:
                if not asked.can_start(region, reported.end):
                    raise InputError("region", f"Its last report is of {reported.end}.", "")
                own = {"region": region, "horizon_days": asked.horizon_days(reported.end)}
                request = local.validated(CalibrationRequest, fields | own)
                forecast = run(
                    plan(request, source.data, settings), progress.share(number, len(source.data.regions))
                ).forecast
                if not asked.takes(region, forecast):
                    raise InputError("region", f"Its last real report of {asked.series} is too old.", "")
                rows += asked.rows(region, forecast)
            except InputError as error:
                problems.append(f"{region} is left out. {error.cause}")
    for message in [*(note.message for note in source.warnings), *problems]:
        typer.echo(f"Warning: {message}", err=True)
    if not rows:
        raise InputError("dataset", "No region could be forecast for this round.", "See the warnings above.")
    path.write_text(to_csv(rows, asked.columns), encoding="utf-8", newline="")
    typer.echo(path)
