"""`epifit keys`: making, listing and revoking API keys."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.running import new_app

if TYPE_CHECKING:
    import sqlalchemy as sa

keys_app = new_app("Make, list and revoke API keys.")


class KeyScope(StrEnum):
    read = "read"
    write = "write"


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
