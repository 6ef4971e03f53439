"""Running a command so that what goes wrong is one line, and never a traceback with secrets in it."""

import sys

import typer

from epifit.support.advice import as_flag
from epifit.support.errors import InputError
from service.problems import ServiceError, disk_full
from service.support.logs import redacted


def new_app(help: str) -> typer.Typer:
    return typer.Typer(help=help, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def run(app: typer.Typer) -> None:
    try:
        app()
    except Exception as error:
        from service.store.database import TROUBLE, is_disk_full

        if isinstance(error, TROUBLE) and is_disk_full(error):
            message = str(disk_full())
        elif isinstance(error, TROUBLE):
            reason = str(getattr(error, "orig", None) or error).splitlines()[0]
            message = f"The database cannot be used: {reason}. Check EPIFIT_DATABASE_URL, and run `epifit migrate`."
        elif isinstance(error, InputError):
            message = str(error.worded(as_flag))
        elif isinstance(error, ServiceError | OSError):
            message = str(error)
        else:
            raise
        print(f"Error: {redacted(message)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
