"""`epifit channels`: listing the operator's channels, and trying one."""

import uuid
from collections.abc import Mapping
from typing import Annotated

import typer

from service.channels.message import Channel
from service.cli.running import new_app

channels_app = new_app("List the channels that alerts are sent to, and try one.")


@channels_app.command("list")
def list_channels() -> None:
    """Print the name and the kind of each channel in the file that EPIFIT_CHANNELS names."""
    from service.settings import load_settings

    channels = load_settings().listed_channels
    _warn_about(channels)
    for name, channel in channels.items():
        typer.echo(f"{name}  {'apprise' if channel.takes_digests else 'webhook'}")


@channels_app.command("test")
def try_channel(name: Annotated[str, typer.Argument(help="As the file has it.")]) -> None:
    """Send one message now, of the type channel.test. If it arrives, a channel that had stopped starts again."""
    from service.alerts.outbox import reopen
    from service.channels.listing import check_names
    from service.channels.message import Event, Undelivered
    from service.cli.local import open_store
    from service.settings import load_settings
    from service.store.database import TROUBLE, now

    settings = load_settings()
    channels = settings.listed_channels
    check_names([name], channels, "NAME")
    _warn_about({name: channels[name]})
    data = {"region": None, "date": str(now().date()), "text": f"This is a test of epifit's channel {name}."}
    try:
        channels[name].send([Event(str(uuid.uuid4()), "channel.test", now(), data)], set())
    except Undelivered as error:
        typer.echo(f"Error: {name} did not take the message. {error}", err=True)
        raise typer.Exit(1) from None
    typer.echo(f"{name} took the message.")
    try:
        with open_store(settings).begin() as db:
            reopen(db, name)
    except TROUBLE:
        typer.echo("Warning: the database cannot be used, so a channel that had stopped stays so.", err=True)


def _warn_about(channels: Mapping[str, Channel]) -> None:
    from service.channels.listing import cautions_about

    for caution in cautions_about(channels):
        typer.echo(f"Warning: {caution}", err=True)
