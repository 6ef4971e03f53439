"""`epifit chap`: the two commands by which DHIS2's CHAP runs a model. `MLproject` names them."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from epifit.support.errors import InputError, quote
from epifit.version import __version__

chap_app = typer.Typer(help="Run auto as a model of DHIS2's CHAP.")

_SAMPLES = 1000


@chap_app.command()
def train(
    train: Annotated[Path, Argument(help="CHAP's file of the past.")],
    model: Annotated[Path, Argument(help="Where to write the model's settings.")],
    holidays: Annotated[str | None, Option(help="A country's code, whose holidays can have an effect.")] = None,
) -> None:
    """Check the data and keep the settings. auto learns from the history that each prediction is given."""
    from epifit.forecasters.auto.options import AutoOptions
    from epifit.reporting.chap import Table
    from service.cli.arguments import validated

    options = validated(AutoOptions, {"holidays": holidays}).model_dump(exclude_defaults=True)
    Table.read(train, "train").dataset()
    _write(model, json.dumps({"epifit": __version__, "options": options}) + "\n", "model")


@chap_app.command()
def predict(
    model: Annotated[Path, Argument(help="The file that train wrote.")],
    historic: Annotated[Path, Argument(help="CHAP's file of the past.")],
    future: Annotated[Path, Argument(help="The periods and locations to forecast.")],
    out: Annotated[Path, Argument(help="Where to write the samples.")],
    samples: Annotated[int, Option(min=1, max=_SAMPLES, help="Paths for each location.")] = _SAMPLES,
) -> None:
    """Write sample paths for each row of FUTURE."""
    from epifit.reporting.chap import Table, predictions
    from service.settings import load_settings

    tables = Table.read(historic, "historic"), Table.read(future, "future", with_cases=False)
    found = predictions(*tables, _options_in(model), samples, load_settings())
    for message in found.warnings:
        typer.echo(f"Warning: {message}", err=True)
    _write(out, found.text, "out")


def _options_in(model: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(model.read_text(encoding="utf-8"))["options"])
    except (OSError, ValueError, KeyError, TypeError):
        cause = f"{quote(model, 200)} is missing, or is not a file that train wrote."
        raise InputError("model", cause, "Run `epifit chap train` first.") from None


def _write(path: Path, text: str, field: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(field, f"{quote(path, 200)} cannot be written: {error.strerror}.", "Choose another.") from None
