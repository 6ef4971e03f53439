"""A reader is told a warning in a few words beside a verdict, and in a sentence in the summary and the list."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from epifit.data.periods import SHORTEST_DAYS
from epifit.reporting import words
from epifit.reporting.bulletin.schemas import Column, Figures
from epifit.support.lists import listing
from epifit.support.notices import Notice

CAUTION_MARK = "⚠"

_MOST_NAMED = 3  # regions, of more of which the number is given
_OF_THE_FILE = "Some things had to be assumed or left out in reading the data. The dataset's quality notes list them."
_BESIDE_LOW = ("baseline", "medium")
_NEED_NO_WORD = ("weekly", "derived_series", "assumed_encoding", "covariate_unused", "rows_counted")


@dataclass(frozen=True)
class Caution:
    clause: str  # that can follow "In 3 regions,"
    brief: str = ""
    columns: tuple[Column, ...] = ()  # whose verdicts it bears on
    is_plain: bool = False  # the warning's own message needs no knowledge of the service
    is_dated: bool = False  # it bears on them only if it is about the last report


_CAUTIONS = {
    "unlike_seasons": Caution("the levels leave out odd past seasons", "odd seasons left out", ("level",), True),
    "few_seasons": Caution("the levels rest on only two past seasons", "only 2 past seasons", ("level",), True),
    "rough_levels": Caution("the few past seasons differ greatly, so the levels are rough", "rough", ("level",), True),
    "no_clear_onset": Caution(
        "the scale goes from baseline straight to medium", "no Low in its scale", ("level",), True
    ),
    "level_from_nowcast": Caution(
        "the level is that of the last report once it is complete", "once complete", ("level",), True
    ),
    "reporting_changed": Caution(
        "reporting has changed so much that counts do not compare with past years', though the level allows for that",
        "reporting has changed",
        ("level", "signal"),
        True,
    ),
    "reporting_grown": Caution(
        "reports have grown out of season too, because either more are ill or more are reporting",
        "reporting may have grown",
        ("level", "signal"),
        True,
    ),
    "dump_or_outbreak": Caution(
        "the last report may be a backlog of old cases", "may be a backlog", ("level", "signal", "trend")
    ),
    "dump_trimmed": Caution(
        "a recent report looks like a backlog of old cases, and the forecast does not follow it",
        "looks like a backlog",
        ("level", "signal", "trend"),
        is_dated=True,
    ),
    "incomplete_reports": Caution(
        "the last reports look incomplete, and the forecast is too high if they are not",
        "last reports look incomplete",
        ("level", "trend"),
    ),
    "reports_overdue": Caution(
        "the last days' zeros are taken for late reports, and the forecast is too high if they are true",
        "last reports look late",
        ("level", "trend"),
    ),
    "holidays_in_trend": Caution(
        "holidays move these weeks' reports, so the trend may not be the disease's", "partly holidays", ("trend",)
    ),
    "short_history": Caution("there are too few reports for a firm forecast", "few reports", ("trend",)),
    "unprecedented_rise": Caution(
        "reports are at a record and still rising fast, so the peak may be later and higher than forecast",
        "may be later and higher",
        ("peak",),
    ),
    "long_horizon": Caution(
        "there are under two years of reports, so the peak is judged from other places", "short history", ("peak",)
    ),
    "missing_days": Caution("some reports are missing"),
    "undated_rows": Caution("cases with no date are left out, so the counts are too low"),
    "unassigned_rows": Caution("cases with no place are left out, so the counts are too low"),
    "negative_count": Caution("a recent report was negative, and is taken for a correction"),
    "data_correction": Caution("a running total was corrected downwards, so the counts around it are less sure"),
    "reports_stopped": Caution("reports seem to have stopped, and the zeros since are not believed"),
    "no_revisions": Caution("the figures are as they stand today, and not as they were first published"),
    "stale_data": Caution("the data could not be refreshed, so these are the last that were received"),
    "ends_late": Caution("a report is dated after the other regions' last, and is left out", is_plain=True),
    "synthetic_data": Caution("the data are simulated", is_plain=True),
}


def beside(figures: Figures, column: Column) -> str | None:
    """Give the few words that stand in that cell of a region's row."""
    briefs = [_CAUTIONS[warning.code].brief for warning in _bearing_on(figures, column)]
    return f"{CAUTION_MARK} {'; '.join(briefs)}" if briefs else None


def on_verdicts(lead: Figures | None, regions: Sequence[Figures], column: Column) -> str:
    """Give the sentences that follow the summary's about one verdict."""
    if not regions:
        return " ".join(map(_sentence, _bearing_on(lead, column))) if lead else ""
    by_code: dict[str, list[Figures]] = {}
    for each in filter(None, (lead, *regions)):
        for warning in _bearing_on(each, column):
            by_code.setdefault(warning.code, []).append(each)
    return " ".join(f"{_where(found, lead)}, {_CAUTIONS[code].clause}." for code, found in by_code.items())


def in_plain_words(warnings: Iterable[Notice]) -> Iterator[Notice]:
    """Reword the warnings. All that are about how the file was read, with its rows and options, become one."""
    for warning in warnings:
        if warning.code in _CAUTIONS:
            yield warning.model_copy(update={"message": _sentence(warning), "series": None})
        elif warning.code not in _NEED_NO_WORD:
            yield Notice(code="of_the_file", message=_OF_THE_FILE)


def _bearing_on(figures: Figures, column: Column) -> list[Notice]:
    """Give one warning of each kind. None bears on a verdict that is not given, or on a report that is usual."""
    has_a_wave = figures.peak_ahead is not None
    verdicts = {"level": figures.level, "signal": figures.unusual, "trend": figures.trend, "peak": has_a_wave}
    if not verdicts.get(column):
        return []
    known = (warning for warning in figures.warnings if warning.code in _CAUTIONS)
    of_column = (warning for warning in known if column in _CAUTIONS[warning.code].columns)
    return list({each.code: each for each in of_column if _applies(each, figures)}.values())


def _applies(warning: Notice, figures: Figures) -> bool:
    """Say whether it is about the region's present level and its last report."""
    if warning.code == "no_clear_onset":
        return figures.level in _BESIDE_LOW
    day = warning.end or warning.start
    if not _CAUTIONS[warning.code].is_dated or day is None or figures.date is None:
        return True
    return (figures.date - day).days < SHORTEST_DAYS[figures.period]


def _sentence(warning: Notice) -> str:
    caution = _CAUTIONS[warning.code]
    return warning.message if caution.is_plain else f"{words.capitalised(caution.clause)}."


def _where(found: list[Figures], lead: Figures | None) -> str:
    parts = [each.name for each in found if each is not lead]
    named = parts if len(parts) <= _MOST_NAMED else [words.counted(len(parts), "region")]
    return "In " + listing([f"{lead.name} as a whole", *named] if lead and len(parts) < len(found) else named)
