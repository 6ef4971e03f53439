"""This module finds the days that a request fits and holds out, in the data as they then stood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from epifit.data.dataset import Dataset
from epifit.data.series import RegionData
from epifit.forecasters.requests import CalibrationRequest
from epifit.preprocessing.clean import cleaned_series
from epifit.preprocessing.missing_zeros import LONGEST_SILENCE
from epifit.support.errors import InputError
from epifit.support.notices import Notice

LONGER = "Fit more days, hold out fewer, or choose a model or options with fewer parameters."
_EARLIEST_DAYS = 3653  # before the data, from which a compartmental model can start
_MONTHLY_STRETCH = 4  # times a model's usual window, so that it holds enough monthly reports
SAID_BY_RESULTS = ("gap", "cumulative_fall")  # in their own words, and of their own days


@dataclass(frozen=True)
class Windows:
    history: RegionData  # everything up to the last fitted day, and nothing after it
    fitted: RegionData
    shown: RegionData  # the fitted days and the held-out ones
    end: date  # as it was asked for
    notes: tuple[Notice, ...]  # those of the dataset that touch these days
    field: str  # of the request, which an error about the fitted days should name
    cut_short: bool = False  # `history` leaves out earlier days that the data have

    def fitted_from(self, start: date) -> "Windows":
        """Give the windows with another first fitted day. Days that are passed over are still shown."""
        shown = self.shown.between(start, self.shown.end) if start < self.fitted.start else self.shown
        return replace(self, fitted=self.history.between(start, self.history.end), shown=shown)


def _window_field(request: CalibrationRequest) -> str:
    """Give the field that an error about the fitted days should name."""
    if request.window_days:
        return "window_days"
    return "start" if request.start else "end"


def windows_of(request: CalibrationRequest, dataset: Dataset, default_days: int, compartmental: bool) -> Windows:
    region = dataset.find(request.region)
    series = dataset.seen(region, None, request.as_of)
    if series is None:
        cause = f"Nothing had been published for {region} by {request.as_of}."
        raise InputError("as_of", cause, "Choose a later date.")
    _check_dates(request, series, dataset.regions[region].end, _EARLIEST_DAYS if compartmental else 0)
    end = min(request.end or series.end, series.end)
    first = _first_day(request, series, end, default_days)

    history = _history(request, dataset, series, first, end)
    notes = list(history.notes)
    if not (compartmental or request.holdout_days):
        history, stopped = _until_reports_stopped(history, first)
        notes += stopped
    notes += _dataset_notes(request, dataset, region, end)
    touching = (note.model_copy(update={"regions": None}) for note in notes if note.touches(region, first, end))

    shown = fitted = history.between(first, history.end)
    if request.holdout_days:
        shown = (dataset.seen(region, end, request.as_of) or history).between(first, end)
    return Windows(history, fitted, shown, end, tuple(dict.fromkeys(touching)), _window_field(request))


def _extent(series: RegionData) -> str:
    return f"The data for {series.region} run from {series.start} to {series.end}."


def _check_dates(request: CalibrationRequest, series: RegionData, end_today: date, days_before: int) -> None:
    """`end` can lie after what had been published by `as_of`, as long as today's data reach it."""
    ranges = (
        ("start", request.start, series.start - timedelta(days=days_before), series.end),
        ("end", request.end, series.start, max(series.end, end_today)),
    )
    for field, day, earliest, latest in ranges:
        if day and not earliest <= day <= latest:
            raise InputError(field, f"{day} is outside the data. {_extent(series)}", "Choose a date in that range.")


def _first_day(request: CalibrationRequest, series: RegionData, end: date, default_days: int) -> date:
    available = series.day(end) + 1
    if request.window_days and request.window_days > available:
        cause = f"Only {available} days lead up to {end}. {_extent(series)}"
        raise InputError("window_days", cause, f"Use {available} or fewer.")
    if request.start:
        return request.start
    usual = default_days * (_MONTHLY_STRETCH if series.step == "month" else 1) + request.holdout_days
    days = request.window_days or min(usual, available)
    return end - timedelta(days=days - 1)


def _history(request: CalibrationRequest, dataset: Dataset, series: RegionData, first: date, end: date) -> RegionData:
    """Give the region as it would be read from a file that stopped before the held-out days."""
    last = end - timedelta(days=request.holdout_days)
    history: RegionData | None = None
    if last == series.end:
        history = series
    elif last >= first:
        history = dataset.seen(series.region, last, request.as_of)
    if history is None or history.end < first:
        if request.holdout_days:
            cause = f"Holding out {request.holdout_days} of {(end - first).days + 1} days leaves none."
            raise InputError("holdout_days", cause, LONGER)
        cause = f"There is no report from {first} to {end}. {_extent(series)}"
        raise InputError(_window_field(request), cause, "Use more days.")
    # Weeks and months are counted from a report, and not from a day between two.
    return history.between(history.start, last if history.step == "day" else history.end)


def _dataset_notes(request: CalibrationRequest, dataset: Dataset, region: str, end: date) -> Iterator[Notice]:
    yield from (note for note in dataset.reading.notes if note.code not in SAID_BY_RESULTS)
    today = dataset.regions[region]
    if end == today.end and not request.as_of:
        yield from dataset.out_of_step(today)
    if request.as_of and not len(dataset.publications):
        message = "The dataset has no revisions, so as_of hides only the days after it. Earlier values are today's."
        yield Notice(code="no_revisions", message=message)


def _until_reports_stopped(history: RegionData, first: date) -> tuple[RegionData, list[Notice]]:
    """Where every series ends in a long run of zeros that are no reports, the forecast starts before them."""
    if any(history.events(name).values[-1:].any() for name in history.reports):
        return history, []
    cleaned = cleaned_series(history).values()
    last_real = date.fromordinal(max((each.last for each in cleaned), default=history.end.toordinal()))
    if (history.end - last_real).days <= LONGEST_SILENCE or last_real < first:
        return history, []
    notes = [note for each in cleaned for note in each.notes if note.code == "reports_stopped"]
    return history.between(history.start, last_real), notes
