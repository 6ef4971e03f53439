"""`report`, `signals` and `thresholds` say how things stand in a dataset."""

import os
from typing import Any, TypeVar, Unpack

from epifit.api.datasets import Data, opened, whole_dataset
from epifit.api.keywords import ReadKeywords, ReportKeywords, SignalKeywords, ThresholdKeywords, documented
from epifit.api.results import Table, as_text, in_python
from epifit.data.frames import as_frame
from epifit.data.named import NamedData
from epifit.forecasts.schemas import LEVEL_NAMES
from epifit.reporting.bulletin.header import header_of
from epifit.reporting.bulletin.rows import ROW_COLUMNS, flat, row_of
from epifit.reporting.report.files import ReportRequest, write_reports
from epifit.support.limits import limits_in_force
from epifit.support.progress import Listener, Progress
from epifit.surveillance.levels.thresholds import LEVEL_COLUMNS, LevelTable
from epifit.surveillance.schemas import LevelQuestion, SignalQuestion
from epifit.surveillance.signals.detection import SIGNAL_COLUMNS, SignalTable

Question = TypeVar("Question", SignalQuestion, LevelQuestion)
_OF_AN_ALARM = ["region", "date", "series", "observed", "expected", "threshold"]
_ALARMS_SHOWN, _REASONS_SHOWN = 10, 5


@documented
def report(
    source: Data, /, out: str | os.PathLike[str] | None = None, *, read: ReadKeywords | None = None,
    progress: Listener | None = None, **query: Unpack[ReportKeywords],
) -> Table:  # fmt: skip
    """Give the table of GET /datasets/{name}/bulletin. `attrs` holds its `summary` and its `warnings`.

    With `out`, an .html or a .pdf file, the whole report is written there too.
    """
    with in_python():
        pinned = query.pop("version", None)
        request = ReportRequest.model_validate({**query, "out": [out] if out else []})
        snapshot = write_reports(whole_dataset(source, read, pinned), request, limits_in_force(), Progress(progress))
    frame = as_frame((flat(row_of(snapshot, each)) for each in snapshot.figures), ROW_COLUMNS)
    header = header_of(snapshot)
    return Table.of(frame, header.summary, header.warnings, summary=header.summary)


@documented
def signals(source: Data, /, *, read: ReadKeywords | None = None, **query: Unpack[SignalKeywords]) -> Table:
    """Give each report beside what was expected, as GET /datasets/{name}/signals does. `attrs` holds `warnings`."""
    with in_python():
        data, question = _asked(SignalQuestion, source, read, dict(query))
        frame = as_frame(SignalTable(data.data, question).rows(), SIGNAL_COLUMNS)
    # A report that could not be judged is then NA, which selects no row.
    frame = frame.astype({"alarm": "boolean", "expected": float, "threshold": float, "p_value": float})
    alarms = frame[frame["alarm"].fillna(False)].sort_values("date", kind="stable")
    lines = [f"{len(alarms):,} of the {frame['alarm'].count():,} reports that could be judged were unusually high."]
    if len(alarms):
        lines += ["The latest of them:", as_text(alarms[_OF_AN_ALARM].tail(_ALARMS_SHOWN))]
    return Table.of(frame, lines, [*data.warnings, *data.data.reading.notes])


@documented
def thresholds(source: Data, /, *, read: ReadKeywords | None = None, **query: Unpack[ThresholdKeywords]) -> Table:
    """Give each region's levels, as GET /datasets/{name}/thresholds does. `attrs` holds `warnings`."""
    with in_python():
        data, question = _asked(LevelQuestion, source, read, dict(query))
        frame = as_frame(LevelTable(data, question).rows(), LEVEL_COLUMNS)
    frame = frame.astype(dict.fromkeys((*LEVEL_NAMES, "nowcast"), float))
    shown = frame[["region", "series", *LEVEL_NAMES, "level"]]
    lines = ["Where each level begins, and the level now:", as_text(shown)]
    for column in ("reason", "warning"):
        lines += [
            f"In {count} row(s): {text}" for text, count in frame[column].value_counts().head(_REASONS_SHOWN).items()
        ]
    return Table.of(frame, lines, [*data.warnings, *data.data.reading.notes])


def _asked(
    kind: type[Question], source: Data, read: ReadKeywords | None, query: dict[str, Any]
) -> tuple[NamedData, Question]:
    within, pinned = query.pop("dataset", "dpc"), query.pop("version", None)
    question = kind.model_validate(query, extra="forbid")
    data, region = opened(source, read, within, pinned)
    return data, question.model_copy(update={"region": region or question.region})
