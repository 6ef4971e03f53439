"""The `epifit` command. Heavy imports wait until a command needs them, so that help comes at once."""

from service.support.threads import use_one_thread


def main() -> None:
    use_one_thread()
    from service.cli.app import app
    from service.cli.running import run

    run(app)
