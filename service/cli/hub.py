"""`epifit hub`: a round's file for a forecast hub, with no server."""

from collections import Counter
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from epifit.support.errors import InputError

if TYPE_CHECKING:
    from epifit.reporting.hubs import Round
    from epifit.reporting.tables import Row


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
    targets: Annotated[str | None, Option(metavar="all", help="Add FluSight's other targets.")] = None,
    season: Annotated[str | None, Option(metavar="FIRST/LAST", help="The Saturdays of the peak's season.")] = None,
    folder: Annotated[Path, Option(help="Where to write the file.")] = Path(),
) -> None:
    """Forecast every region, and write the round's file for a forecast hub."""
    from epifit.data.named import is_path
    from epifit.forecasters.requests import CalibrationRequest
    from epifit.forecasters.runner import Runner
    from epifit.reporting.hubs import Round
    from epifit.reporting.tables import to_csv
    from service.cli import arguments, local, printing
    from service.settings import load_settings

    settings = load_settings()
    dataset = dataset or ("europe-ili" if name == "respicast" else "us-flu")
    rows: list[Row] = []
    problems, left_out = [], Counter[str]()
    with printing.progress_bar() as progress:
        source, _ = local.open_target(dataset if is_path(dataset) else None, dataset, None, {}, settings, progress)
        asked = Round.of(name, source.data, series, target, round.date() if round else None).with_targets(
            targets, season
        )
        path = folder / asked.file_name(team, label)
        runner = Runner(
            source, arguments.validated(CalibrationRequest, arguments.model_fields(model, settings)), settings
        )
        for region, outcome in runner.outcomes(source.data.regions, progress, partial(_days_of, asked)):
            if isinstance(outcome, InputError):
                problems.append(f"{region} is left out. {outcome.cause}")
            elif not asked.takes(region, outcome.forecast):
                problems.append(f"{region} is left out. Its last real report of {asked.series} is too old.")
            else:
                rows += asked.rows(region, outcome.forecast)
                left_out.update(asked.left_out(region, outcome.forecast))
    problems += [
        f"{name!r} is left out in {count} place(s). A rate's change needs a population, and a peak needs --season."
        for name, count in left_out.items()
    ]
    for message in [*(note.message for note in source.warnings), *problems]:
        typer.echo(f"Warning: {message}", err=True)
    if not rows:
        raise InputError("dataset", "No region could be forecast for this round.", "See the warnings above.")
    path.write_text(to_csv(rows, asked.columns), encoding="utf-8", newline="")
    typer.echo(path)


def _days_of(asked: "Round", region: str) -> dict[str, Any]:
    last_report = asked.dataset.regions[region].end
    if not asked.can_start(region, last_report):
        raise InputError("region", f"Its last report is of {last_report}.", "")
    return {"horizon_days": asked.horizon_days(last_report)}
