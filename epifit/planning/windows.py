"""The days that a request fits and holds out, in the data as they then stood."""

from dataclasses import dataclass
from datetime import date, timedelta

from epifit.data.dataset import Dataset
from epifit.data.series import Series
from epifit.forecasting.projection import signals
from epifit.forecasting.reports.clean import LONGEST_SILENCE
from epifit.schemas.requests import CalibrationRequest
from epifit.support.errors import InputError
from epifit.support.notices import Notice

LONGER = "Fit more days, hold out fewer, or choose a model or options with fewer parameters."
_EARLIEST_DAYS = 3653  # before the data
_SAID_BY_RESULTS = ("gap", "cumulative_fall")  # in their own words, and of their own days


@dataclass(frozen=True)
class Windows:
    history: Series  # everything up to the last fitted day, and nothing after it
    fitted: Series
    shown: Series  # the fitted days and the held-out ones
    end: date  # as it was asked for
    notes: tuple[Notice, ...]  # those of the dataset that touch these days
    cut_short: bool = False  # `history` leaves out earlier days that the data have


def window_field(request: CalibrationRequest) -> str:
    return "window_days" if request.window_days else "start" if request.start else "end"


def windows_of(
    request: CalibrationRequest, dataset: Dataset, default_days: int, compartmental: bool, early: bool = False
) -> Windows:
    """With `early`, the start can lie before the data."""
    region = dataset.find(request.region)
    today, series = dataset.regions[region], dataset.seen(region, None, request.as_of)
    if series is None:
        raise InputError(
            "as_of", f"Nothing had been published for {region} by {request.as_of}.", "Choose a later date."
        )
    span = f"The data for {region} run from {series.start} to {series.end}."
    for field, day, last in (("start", request.start, series.end), ("end", request.end, max(series.end, today.end))):
        if day and not series.start - timedelta(days=_EARLIEST_DAYS * (early and field == "start")) <= day <= last:
            raise InputError(field, f"{day} is outside the data. {span}", "Choose a date in that range.")
    end = min(request.end or series.end, series.end)
    available = series.day(end) + 1
    if request.window_days and request.window_days > available:
        raise InputError("window_days", f"Only {available} days lead up to {end}. {span}", f"Use {available} or fewer.")
    usual = default_days * {"day": 1, "week": 1, "month": 4}[series.step] + request.holdout_days
    days = (end - request.start).days + 1 if request.start else request.window_days or min(usual, available)
    first, last = end - timedelta(days=days - 1), end - timedelta(days=request.holdout_days)
    history = series if last == series.end else dataset.seen(region, last, request.as_of) if last >= first else None
    if history is None or history.end < first:
        if not request.holdout_days:
            raise InputError(
                window_field(request), f"There is no report from {first} to {end}. {span}", "Use more days."
            )
        raise InputError("holdout_days", f"Holding out {request.holdout_days} of {days} days leaves none.", LONGER)
    notes = list(history.notes)
    # Weeks and months are counted from a report, and not from a day between two.
    history = history.between(history.start, last if history.step == "day" else history.end)
    if not (compartmental or request.holdout_days):
        history = _until_reports_stopped(history, first, notes)
    shown = (dataset.seen(region, end, request.as_of) or history).between(first, end) if request.holdout_days else None
    fitted = history.between(first, history.end)
    notes += [note for note in dataset.reading.notes if note.code not in _SAID_BY_RESULTS]
    if end == today.end and not request.as_of:
        notes += dataset.ending_early(today)
    if request.as_of and not len(dataset.publications):
        message = "The dataset has no revisions, so as_of hides only the days after it. Earlier values are today's."
        notes.append(Notice(code="no_revisions", message=message))
    touching = (note.model_copy(update={"regions": None}) for note in notes if note.touches(region, first, end))
    return Windows(history, fitted, shown or fitted, end, tuple(dict.fromkeys(touching)))


def _until_reports_stopped(history: Series, first: date, notes: list[Notice]) -> Series:
    """Where every series ends in a long run of zeros that are no reports, the forecast starts before them."""
    if any(history.events(name).values[-1:].any() for name in history.reports):
        return history
    found = signals(history).values()
    last = date.fromordinal(max((each.last for each in found), default=history.end.toordinal()))
    if (history.end - last).days <= LONGEST_SILENCE or last < first:
        return history
    notes += [note for each in found for note in each.notes if note.code == "reports_stopped"]
    return history.between(history.start, last)
