"""`epifit report`: a bulletin as a file, with no server."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from service.cli.file_flags import FileFlags, reads_a_file
from service.cli.flags import AsOf, DatasetName, Population, Values, Version

_USUAL_NAME = "report.html"


@reads_a_file
def report(
    file_flags: FileFlags,
    target: Annotated[
        str | None, typer.Argument(metavar="[FILE | DATASET]", help="A CSV, TSV, JSON or xlsx file, or a dataset.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(
            "--out", "--output", "-o", help=f"An .html or a .pdf file. Repeat it for both. By default {_USUAL_NAME}."
        ),
    ] = None,
    series: Annotated[str | None, Option(help="By default the leading count or rate.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="The report of an earlier day.")] = None,
    as_of: AsOf = None,
    outlines: Annotated[Path | None, Option(help="A GeoJSON file of the regions, for the map.")] = None,
    property: Annotated[str | None, Option(help="Of its features, that holds the regions' names or codes.")] = None,
    credit: Annotated[str | None, Option(help="Who made the data.")] = None,
    holidays: Annotated[str | None, Option(help="A country's code, such as DE or DE-BY.")] = None,
    exclude: Annotated[list[str] | None, Option(metavar="DATE", help="A day in a season to leave out.")] = None,
    population: Population = None,
    dataset: DatasetName = "dpc",
    data_version: Version = None,
    values: Values = None,
) -> None:
    """Say what is unusual, how high the season is and where it is heading, in a report to send."""
    from epifit.reporting.bulletin.header import header_of
    from epifit.reporting.report.files import ReportRequest, write_reports
    from service.cli import arguments, local, printing
    from service.settings import load_settings

    read = file_flags | {"series": values, "population": population}
    fields = {"series": series, "end": end, "as_of": as_of, "credit": credit, "holidays": holidays, "exclude": exclude}
    fields_of_files = {"out": out or [Path(_USUAL_NAME)], "outlines": outlines, "property": property}
    request = arguments.validated(ReportRequest, fields | fields_of_files)
    is_a_file = target is not None and local.is_path(target)
    source, _ = local.opened(target if is_a_file else None, target or dataset, data_version, read)
    with printing.progress_bar() as progress:
        header = header_of(write_reports(source, request, load_settings(), progress))
    for paragraph in header.summary:
        printing.say(paragraph)
    printing.warn(header.warnings, stderr=True)
    for path in request.out:
        printing.say(f"Wrote {path}")
