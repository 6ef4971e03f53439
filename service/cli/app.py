"""The `epifit` command's subcommands."""

from typing import Annotated

import typer

from epifit.version import __version__
from service.cli.backtest import backtest
from service.cli.channels import channels_app
from service.cli.chap import chap_app
from service.cli.fit import fit
from service.cli.forecasts import forecast, nowcast, rt, score
from service.cli.hub import hub
from service.cli.keys import keys_app
from service.cli.models import models, simulate
from service.cli.report import report
from service.cli.running import new_app
from service.cli.serving import migrate, serve
from service.cli.surveillance import signals, thresholds

app = new_app("Calibrate epidemic models and serve forecasts.")
for command in (
    report,
    forecast,
    fit,
    rt,
    nowcast,
    signals,
    thresholds,
    backtest,
    score,
    simulate,
    models,
    hub,
    serve,
    migrate,
):
    app.command()(command)
app.add_typer(channels_app, name="channels", no_args_is_help=True)
app.add_typer(chap_app, name="chap", no_args_is_help=True)
app.add_typer(keys_app, name="keys", no_args_is_help=True)


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    if version or context.invoked_subcommand is None:
        typer.echo(__version__ if version else context.get_help())
        raise typer.Exit
