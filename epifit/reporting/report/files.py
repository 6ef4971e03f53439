"""This module writes a report as a file of either kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from epifit.data.fields import Name, Strict
from epifit.data.named import NamedData
from epifit.forecasters.requests import Template
from epifit.reporting.bulletin.figures import figures_of
from epifit.reporting.bulletin.request import BulletinRequest
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.reporting.maps.geojson import read_features
from epifit.reporting.maps.layout import MapLayout, laid_out
from epifit.reporting.maps.matching import built_in_outlines, own_outlines
from epifit.reporting.report.as_html import as_html
from epifit.reporting.report.content import content_of
from epifit.support.countries import Country
from epifit.support.errors import InputError, quote
from epifit.support.limits import Limits
from epifit.support.progress import Progress
from epifit.surveillance.schemas import Seasons

ReportFormat = Literal["html", "pdf"]

_LONGEST_PATH = 300  # characters, in a message


class ReportRequest(BulletinQuestion, Strict):
    out: list[Path] = []
    outlines: Path | None = None
    property: Name | None = None
    credit: Name | None = None
    holidays: Country | None = None
    exclude: Seasons = []


def report(kind: ReportFormat, snapshot: BulletinSnapshot, layout: MapLayout | None) -> bytes:
    content = content_of(snapshot, layout)
    if kind == "html":
        return as_html(content)
    from epifit.reporting.report.as_pdf import as_pdf  # ReportLab and Matplotlib are slow to load

    return as_pdf(content)


def write_reports(source: NamedData, request: ReportRequest, limits: Limits, progress: Progress) -> BulletinSnapshot:
    """Write the reports, with no server. All that can be refused is, before the work begins."""
    kinds = [_format_of(path) for path in request.out]
    template = Template(options={"holidays": request.holidays} if request.holidays else {})
    excluded = (*source.excluded_seasons, *request.exclude)
    source = replace(source, credit=request.credit or source.credit, excluded_seasons=excluded)
    bulletin = BulletinRequest(source, request, limits, template)
    layout = _layout(bulletin, request)
    done = {each.region: each for each in figures_of(bulletin, bulletin.regions, progress.part(0, 1, "forecasting"))}
    figures = [done[region] for region in bulletin.regions]
    snapshot = BulletinSnapshot(bulletin, figures, datetime.now(UTC).date())
    for kind, path in zip(kinds, request.out, strict=True):
        content = report(kind, snapshot, layout)
        with _as_input_error("out", path, "written"):
            path.write_bytes(content)
    return snapshot


def _format_of(path: Path) -> ReportFormat:
    ending = path.suffix.lower()
    if ending not in (".html", ".htm", ".pdf"):
        raise InputError("out", "A report is HTML or PDF.", "End the file's name in .html or .pdf.")
    if not path.absolute().parent.is_dir():
        raise InputError("out", f"There is no folder {quote(path.parent, _LONGEST_PATH)}.", "Make it first.")
    return "pdf" if ending == ".pdf" else "html"


def _layout(bulletin: BulletinRequest, request: ReportRequest) -> MapLayout | None:
    if request.outlines is None:
        built_in = built_in_outlines(bulletin.dataset)
        return laid_out(built_in) if built_in else None
    with _as_input_error("outlines", request.outlines, "read"):
        content = request.outlines.read_bytes()
    return laid_out(own_outlines(read_features(content), bulletin.dataset, request.property, credit=None))


@contextmanager
def _as_input_error(field: str, path: Path, done: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{quote(path, _LONGEST_PATH)} cannot be {done}: {error.strerror}."
        raise InputError(field, cause, "Check the path.") from None
