"""`epifit serve` and `epifit migrate`."""

import os
from typing import Annotated

import typer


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


def migrate() -> None:
    """Create the database's tables, or bring them up to this release."""
    from service import migrate
    from service.settings import load_settings
    from service.store import database

    migrate.migrate(database.connect(load_settings()))
    typer.echo(f"The database is at revision {migrate.head()}.")
