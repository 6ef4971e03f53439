"""`epifit signals` and `epifit thresholds`: what is unusual, and how the season ranks, with no server."""

from typing import Annotated

from typer import Option

from service.cli.file_flags import FileFlags, reads_a_file
from service.cli.flags import AsCsv, AsJson, AsOf, DatasetName, Target, Values, Version

Region = Annotated[str | None, Option(help="One region of the file. By default all.")]
End = Annotated[str | None, Option(metavar="DATE", help="Nothing dated after this day is used.")]


@reads_a_file
def signals(
    file_flags: FileFlags,
    target: Target = None,
    region: Region = None,
    series: Annotated[list[str] | None, Option(help="To judge. By default the counts and rates.")] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="By default the last 12 weeks or months, or all with --csv or --json.")
    ] = None,
    end: End = None,
    as_of: AsOf = None,
    alpha: Annotated[float, Option(help="The share of reports that may be marked unusual with no outbreak.")] = 0.01,
    holidays: Annotated[str | None, Option(metavar="COUNTRY", help="Such as DE or DE-BY.")] = None,
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    values: Values = None,
) -> None:
    """Say which reports are unusually high."""
    from epifit.surveillance.schemas import SignalQuestion
    from epifit.surveillance.signals.detection import SIGNAL_COLUMNS, SignalTable
    from service.cli import arguments, local, watching

    source, named = local.opened(target, dataset, data_version, file_flags | {"series": values})
    fields = {"region": named or region, "series": series, "start": start, "end": end, "as_of": as_of}
    question = arguments.validated(SignalQuestion, fields | {"alpha": alpha, "holidays": holidays})
    if as_json or as_csv:
        watching.write_rows(SignalTable(source.data, question).rows(), SIGNAL_COLUMNS, as_json)
    else:
        watching.print_signals(source.data, question)
    watching.print_notes(source)


@reads_a_file
def thresholds(
    file_flags: FileFlags,
    target: Target = None,
    region: Region = None,
    series: Annotated[list[str] | None, Option(help="By default the leading count or rate.")] = None,
    end: End = None,
    as_of: AsOf = None,
    exclude: Annotated[list[str] | None, Option(metavar="DATE", help="A day in a season to leave out.")] = None,
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    values: Values = None,
) -> None:
    """Give the levels of past seasons, and the level that the last report has reached."""
    from epifit.surveillance.levels.thresholds import LEVEL_COLUMNS, LevelTable
    from epifit.surveillance.schemas import LevelQuestion
    from service.cli import arguments, local, watching

    source, named = local.opened(target, dataset, data_version, file_flags | {"series": values})
    fields = {"region": named or region, "series": series, "end": end, "as_of": as_of, "exclude": exclude}
    rows = LevelTable(source, arguments.validated(LevelQuestion, fields)).rows()
    if as_json or as_csv:
        watching.write_rows(rows, LEVEL_COLUMNS, as_json)
    else:
        watching.print_levels(list(rows))
    watching.print_notes(source)
