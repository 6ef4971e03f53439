"""Reports, which take seconds to draw. Each has its ETag before it is drawn, and the last few are kept."""

from dataclasses import dataclass

from epifit.reporting.report.files import ReportFormat, report
from service.bulletins.drafts import Draft
from service.bulletins.outlines import digest_of_outlines, layout_of
from service.support.recent import Recent
from service.web.etags import etag

_REPORTS_IN_MEMORY = 8
_drawn = Recent[bytes](_REPORTS_IN_MEMORY)


@dataclass(frozen=True)
class Report:
    etag: str  # of all that it shows
    kind: ReportFormat
    draft: Draft

    @classmethod
    def of(cls, kind: ReportFormat, draft: Draft) -> "Report":
        version = draft.version
        about_the_data = version.dataset, version.credit, version.warnings, digest_of_outlines(version)
        return cls(etag(repr((kind, draft.digest, draft.snapshot.today, *about_the_data)).encode()), kind, draft)

    @property
    def file_name(self) -> str:
        return f"{'synthetic-' if self.draft.version.synthetic else ''}report-{self.draft.snapshot.day}.{self.kind}"


def drawn(asked: Report) -> bytes:
    """Draw a report whose draft is complete, unless it is one of the last few."""
    content = _drawn.get(asked.etag)
    if content is None:
        content = report(asked.kind, asked.draft.snapshot, layout_of(asked.draft.version))
        _drawn.keep(asked.etag, content)
    return content
