"""All of a bulletin but its rows."""

from collections.abc import Iterable

from epifit.reporting import words
from epifit.reporting.bulletin.cautions import in_plain_words
from epifit.reporting.bulletin.rows import columns_of, key_of
from epifit.reporting.bulletin.schemas import Heads
from epifit.reporting.bulletin.snapshot import Standing
from epifit.reporting.bulletin.summary import summary_of
from epifit.support.notices import Notice, merged


def heads_of(standing: Standing) -> Heads:
    edition, source = standing.edition, standing.edition.source
    of_regions = [*edition.strays, *(warning for each in standing.figures for warning in each.warnings)]
    return Heads(
        dataset=source.name,
        version=source.version,
        series=edition.series,
        kind=edition.kind,
        title=words.series_title(edition.series, edition.kind),
        unit=words.unit_of(edition.series, edition.kind, standing.period),
        period=standing.period,
        date=standing.day,
        today=standing.today,
        stale=standing.is_old,
        summary=summary_of(standing),
        columns=columns_of(standing),
        key=key_of(standing),
        credit=source.credit_line,
        regions=len(edition.regions),
        pending=standing.pending,
        warnings=[*source.warnings, *_by_kind(standing, of_regions)],
        cautions=[each.message for each in _by_kind(standing, in_plain_words([*source.warnings, *of_regions]))],
    )


def _by_kind(standing: Standing, warnings: Iterable[Notice]) -> list[Notice]:
    """Give one of each kind, which says where it holds."""
    found = merged(warnings, alike=True)
    if len(standing.edition.regions) == 1:
        return found
    return [warning.model_copy(update={"message": _placed(warning), "regions": None}) for warning in found]


def _placed(warning: Notice) -> str:
    if warning.region:
        return f"{warning.region}: {warning.message}"
    place = f"In {len(warning.regions or ())} regions"
    if not warning.regions or warning.message.startswith(place):
        return warning.message
    return f"{place}: {warning.message}"
