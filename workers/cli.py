"""The `epifit-worker` command."""

from typing import Annotated

import typer

from epifit.support.errors import InputError
from service.cli.running import new_app, run
from service.settings import Settings, load_settings
from workers.health import complaint

app = new_app("Run jobs from the broker. With no command, this is a worker.")


def _deployed() -> Settings:
    settings = load_settings()
    if settings.embedded:
        remedy = "Set it and EPIFIT_DATABASE_URL, or just run `epifit serve`, which starts its own workers."
        raise InputError("EPIFIT_BROKER_URL", "It is not set.", remedy)
    return settings


@app.callback(invoke_without_command=True)
def work(
    context: typer.Context,
    concurrency: Annotated[int | None, typer.Option(min=1, help="Processes; by default EPIFIT_WORKERS.")] = None,
) -> None:
    if context.invoked_subcommand is None:
        settings = _deployed()
        from workers.celery_worker import run_worker

        run_worker(settings, concurrency or max(settings.workers, 1))


@app.command()
def beat() -> None:
    """Queue schedules' runs, as workers also do."""
    settings = _deployed()
    from workers.celery_worker import run_beat

    run_beat(settings)


@app.command()
def health(role: Annotated[str, typer.Argument(metavar="[worker|beat]")] = "worker") -> None:
    """Exit with 0 if a worker, or beat, is well on this machine. Otherwise say why not."""
    if reason := complaint(load_settings(), role):
        typer.echo(reason, err=True)
        raise typer.Exit(1)


def main() -> None:
    run(app)
