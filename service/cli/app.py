"""Serving, migrating and API keys."""

import os
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from epifit.version import __version__
from service.cli.fit import backtest, fit
from service.cli.models import hub, models, simulate
from service.cli.running import new_app

if TYPE_CHECKING:
    import sqlalchemy as sa

app = new_app("Calibrate epidemic models and serve forecasts.")
app.command()(fit)
for command in (backtest, simulate, models, hub):
    app.command()(command)
app.add_typer(keys_app := new_app("Make, list and revoke API keys."), name="keys", no_args_is_help=True)


class KeyScope(StrEnum):
    read = "read"
    write = "write"


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    if version or context.invoked_subcommand is None:
        typer.echo(__version__ if version else context.get_help())
        raise typer.Exit


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="Any but a loopback address needs API keys.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    allow_no_key: Annotated[
        bool, typer.Option("--allow-no-key", help="Listen on any address even with no keys.")
    ] = False,
) -> None:
    """Serve the API and the dashboard. With no broker set, also migrate and run workers and schedules."""
    from service import server
    from service.settings import load_settings

    if allow_no_key:
        os.environ["EPIFIT_ALLOW_NO_KEY"] = "true"
    server.serve(load_settings(), host, port)


@app.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to this release."""
    from service import migrate
    from service.settings import load_settings
    from service.store import database

    migrate.migrate(database.connect(load_settings()))
    typer.echo(f"The database is at revision {migrate.head()}.")


def _engine() -> "sa.Engine":
    from service.cli.local import open_store
    from service.settings import load_settings

    return open_store(load_settings())


@keys_app.command("create")
def create_key(
    name: Annotated[str, typer.Argument(help="Who or what the key is for.")] = "unnamed",
    scope: Annotated[KeyScope, typer.Option(help="A write key can also read.")] = KeyScope.write,
) -> None:
    """Print a new key. From then on the service needs one."""
    from service.access import keys

    with _engine().begin() as db:
        key_id, key = keys.create(db, name, scope.value)
    typer.echo(f"Made the {scope} key {key_id}. It is stored hashed, and cannot be shown again.", err=True)
    typer.echo(key)


@keys_app.command("list")
def list_keys() -> None:
    """Print each key's id, scope, state and name."""
    from service.access import keys

    with _engine().connect() as db:
        for key in keys.listed(db):
            state = "revoked" if key.revoked_at else "live"
            typer.echo(f"{key.id}  {key.scope:5}  {state:7}  {key.created_at:%Y-%m-%d}  {key.name}")


@keys_app.command("revoke")
def revoke_key(key: Annotated[str, typer.Argument(help="Its id or name.")]) -> None:
    """Refuse a key from the next request on."""
    from service.access import keys

    with _engine().begin() as db:
        keys.revoke(db, key)
    typer.echo("Revoked.")
