"""`epifit channels`: listing the operator's channels, and trying one."""

import uuid
from typing import Annotated

import typer

from service.cli.running import new_app

channels_app = new_app("List the channels that alerts are sent to, and try one.")


@channels_app.command("list")
def list_channels() -> None:
    """Print the name and the kind of each channel in the file that EPIFIT_CHANNELS names."""
    from service.settings import load_settings

    for name, channel in load_settings().listed_channels.items():
        typer.echo(f"{name}  {'apprise' if channel.takes_digests else 'webhook'}")


@channels_app.command("test")
def try_channel(name: Annotated[str, typer.Argument(help="As the file has it.")]) -> None:
    """Send one message now, of the type channel.test. It needs no server, and is not tried again."""
    from service.channels.listing import check_names
    from service.channels.message import Event, Undelivered
    from service.settings import load_settings
    from service.store.database import now

    channels = load_settings().listed_channels
    check_names([name], channels, "NAME")
    data = {"region": None, "date": str(now().date()), "text": f"This is a test of epifit's channel {name}."}
    try:
        channels[name].send([Event(str(uuid.uuid4()), "channel.test", now(), data)])
    except Undelivered as error:
        typer.echo(f"Error: {name} did not take the message. {error}", err=True)
        raise typer.Exit(1) from None
    typer.echo(f"{name} took the message.")
