"""`epifit models` and `epifit simulate`, which need no data."""

import json
from typing import Annotated

import typer
from typer import Argument, Option

from service.cli.flags import AsJson, Stochastic


def models(name: Annotated[str | None, Argument(help="Print this one in full, as JSON.")] = None) -> None:
    """List the built-in models, and the forecasters that installed packages offer."""
    from epifit.forecasters.registry import catalogue, find_forecaster
    from service.catalogue.describe import describe

    if name:
        typer.echo(describe(find_forecaster(name)).model_dump_json(indent=1))
    else:
        typer.echo("\n".join(f"{entry.name:16} {entry.summary}" for entry in catalogue().values()))


def simulate(
    model: Annotated[str, Argument(help="A model's name, or a .json file that holds one.")],
    population: Annotated[int, Option()],
    days: Annotated[int, Option()],
    start: Annotated[str | None, Option(metavar="DATE")] = None,
    initial: Annotated[list[str] | None, Option(metavar="COMPARTMENT=PEOPLE")] = None,
    parameter: Annotated[list[str] | None, Option(metavar="NAME=VALUE")] = None,
    option: Annotated[list[str] | None, Option(metavar="NAME=VALUE")] = None,
    as_json: AsJson = False,
    inputs: Annotated[list[str] | None, Option("--input", metavar="NAME=VALUE,...", help="One, or one a day.")] = None,
    stochastic: Stochastic = False,
    runs: Annotated[int | None, Option(help="Of a stochastic simulation.")] = None,
    seed: int = 0,
) -> None:
    """Run a model with given parameters, and print CSV."""
    from epifit.reporting.tables import daily_rows, to_csv
    from epifit.scenarios import simulation
    from service.cli import arguments
    from service.settings import load_settings

    settings = load_settings()
    fields = {
        **arguments.model_fields(model, settings), "population": population, "days": days, "start": start,
        "initial": arguments.pairs(initial, "--initial"), "parameters": arguments.pairs(parameter, "--parameter"),
        "options": arguments.pairs(option, "--option"), "inputs": arguments.pairs(inputs, "--input"),
        "stochastic": stochastic, "runs": runs, "seed": seed,
    }  # fmt: skip
    request = arguments.validated(simulation.SimulationRequest, fields)
    found = simulation.simulate(request, settings)
    rows = list(daily_rows(request.start, found.columns))
    document = found.beside_the_rows() | {"rows": rows}
    for warning in () if as_json else found.warnings:
        typer.echo(f"Warning: {warning.message}", err=True)
    typer.echo(json.dumps(document) if as_json else to_csv(rows, ["date", *found.columns]), nl=as_json)
