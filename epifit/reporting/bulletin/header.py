"""The header is all of a bulletin but its rows."""

from collections.abc import Iterable

from epifit.reporting import words
from epifit.reporting.bulletin.cautions import in_plain_words
from epifit.reporting.bulletin.rows import columns_of, key_of
from epifit.reporting.bulletin.schemas import Header
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.reporting.bulletin.summary import summary_of
from epifit.support.notices import Notice, merged


def header_of(snapshot: BulletinSnapshot) -> Header:
    request, source = snapshot.request, snapshot.request.source
    of_regions = [*request.strays, *(warning for each in snapshot.figures for warning in each.warnings)]
    return Header(
        dataset=source.name,
        version=source.version,
        series=request.series,
        kind=request.kind,
        title=words.series_title(request.series, request.kind),
        unit=words.unit_of(request.series, request.kind, snapshot.period),
        period=snapshot.period,
        date=snapshot.day,
        today=snapshot.today,
        stale=snapshot.is_old,
        summary=summary_of(snapshot),
        columns=columns_of(snapshot),
        key=key_of(snapshot),
        credit=source.credit_line,
        regions=len(request.regions),
        pending=snapshot.pending,
        warnings=[*source.warnings, *_by_kind(snapshot, of_regions)],
        cautions=[each.message for each in _by_kind(snapshot, in_plain_words([*source.warnings, *of_regions]))],
    )


def _by_kind(snapshot: BulletinSnapshot, warnings: Iterable[Notice]) -> list[Notice]:
    """Give one of each kind, which says where it holds."""
    found = merged(warnings, alike=True)
    if len(snapshot.request.regions) == 1:
        return found
    return [warning.model_copy(update={"message": _placed(warning), "regions": None}) for warning in found]


def _placed(warning: Notice) -> str:
    if warning.region:
        return f"{warning.region}: {warning.message}"
    place = f"In {len(warning.regions or ())} regions"
    if not warning.regions or warning.message.startswith(place):
        return warning.message
    return f"{place}: {warning.message}"
