"""A chart has a panel for each series, and one for Rt."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from epifit.data.alignment import Trajectory
from epifit.data.fields import Strict
from epifit.data.kinds import BUILT_IN, CEILINGS, Step, adds_up
from epifit.data.periods import DAYS_IN, YEAR, as_dates
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.results import DataUsed
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import LOWER, MEDIAN, QUANTILE_LEVELS, UPPER
from epifit.reporting.words import series_title, unit_of
from epifit.reproduction.generation_interval import AssumedInterval
from epifit.support.arrays import Array, Mask
from epifit.surveillance.schemas import LEVEL_LABELS, USUAL_ALPHA
from epifit.surveillance.watch import Watch

_ALL_DAYS = 100_000
_PEOPLE = 100_000  # for a rate
_EARLIER_YEARS = 10
_NOTE_WIDTH = 45  # characters
_LINE_OF_TEXT = 0.04  # as a share of a panel's height
_PAST_DAYS = {"day": 120, "week": 420, "month": 1461}  # of a statistical forecast, whose whole history would dwarf it

BLUE, _ORANGE, _GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#4a4f57"  # Okabe and Ito's, for colour-blind readers
_PURPLE, _RED = "#8a4b8f", "#b00020"
_PALE, _PALEST = "#9aa3b0", "#e3e6ea"
_BANDS = {(0.25, 0.75): 0.35, (0.05, 0.95): 0.15}  # the opacity, by a forecast band's levels


class View(Strict):
    log: bool = False
    history_days: int | None = Field(None, ge=1, le=_ALL_DAYS)
    seasons: bool = False
    per_100k: bool = False
    nowcast: bool = False
    rt: bool = False
    levels: bool = False
    signals: bool = False


@dataclass(frozen=True)
class Subject:
    model: str
    is_fitted: bool  # by an optimizer, as a compartmental model is, to days that are then all shown
    data: DataUsed
    table: Trajectory
    forecast: Forecast
    population: int | None
    watch: Callable[[], Watch]  # called only for levels and signals, since it loads the dataset
    credit_line: str
    interval: AssumedInterval | None

    @classmethod
    def of(cls, outcome: Outcome) -> "Subject":
        plan = outcome.plan
        return cls(
            model=plan.request.model,
            is_fitted=plan.request.optimizer is not None,
            data=plan.data_used,
            table=outcome.tables.trajectory,
            forecast=outcome.forecast,
            population=plan.request.population,
            watch=lambda: plan.watch,
            credit_line=plan.source.credit_line,
            interval=outcome.result.generation_interval,
        )


def _first_day(subject: Subject, view: View) -> int:
    usual = _ALL_DAYS if subject.is_fitted else _PAST_DAYS[subject.table.step]
    return subject.forecast.origin.toordinal() - (view.history_days or usual)


def draw_rt(axes: Any, subject: Subject, view: View) -> None:
    table = subject.table
    shown = (table.days > _first_day(subject, view)) & (table.days <= subject.forecast.origin.toordinal())
    days, has_interval = as_dates(table.days[shown]), "rt_lower" in table.columns
    axes.plot(days, table.columns["rt"][shown], color=_ORANGE, linewidth=1.5)
    if has_interval:
        lower, upper = table.columns["rt_lower"][shown], table.columns["rt_upper"][shown]
        axes.fill_between(days, lower, upper, color=_ORANGE, alpha=0.2, linewidth=0)
    axes.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    _finish(axes, "Rt, with its 90% interval" if has_interval else "Rt", "Infections from each infection")


@dataclass(frozen=True)
class SeriesPanel:
    axes: Any
    name: str
    subject: Subject
    view: View

    def draw(self) -> None:
        if self.view.seasons:
            self._earlier_years()
        if self.view.nowcast and self.name in self.subject.forecast.nowcast:
            self._nowcast()
        if self.view.signals:
            self._signals()
        self._reports_and_fit()
        self._forecast()
        if self.view.levels:
            self._levels()
        if self.view.log:
            lowest_positive = self._observed[self._observed > 0].min(initial=1)
            self.axes.set_yscale("symlog", linthresh=lowest_positive)
        self.axes.set_ylim(bottom=0)
        unit = f" per {_PEOPLE:,}" if self._per_head else ""
        period = "" if self._step == "day" else f", by {self._step}"
        kind = self.subject.data.kinds.get(self.name) or BUILT_IN.get(self.name, "count")
        _finish(self.axes, series_title(self.name, kind) + unit + period, unit_of(self.name, kind, self._step, unit))

    @property
    def _per_head(self) -> bool:
        return self.view.per_100k and self.subject.data.kinds.get(self.name) not in ("rate", *CEILINGS)

    def _scaled(self, values: Array) -> Array:
        return _PEOPLE / (self.subject.population or 1) * values if self._per_head else values

    @cached_property
    def _observed(self) -> Array:
        table = self.subject.table
        return self._scaled(table.columns.get(f"observed_{self.name}", np.full(len(table.days), np.nan)))

    @cached_property
    def _is_ahead(self) -> Mask:
        return self.subject.table.days > self.subject.forecast.origin.toordinal()

    @cached_property
    def _step(self) -> Step:
        """Where other series are daily, a weekly one has a value on one row in seven, and its weeks are drawn."""
        table = self.subject.table
        has_value = np.isfinite(table.columns[self.name][self._is_ahead])
        mostly_empty = has_value.sum() < len(has_value) / 2
        return "week" if table.step == "day" and mostly_empty else table.step

    def _earlier_years(self) -> None:
        days = self.subject.table.days
        first = max(_first_day(self.subject, self.view), days[0])
        for years in range(1, _EARLIER_YEARS + 1):
            moved = days + round(YEAR * years)
            rows = (moved > first) & (moved <= days[-1]) & np.isfinite(self._observed)
            if rows.any():
                label = "Earlier years" if years == 1 else None
                self.axes.plot(as_dates(moved[rows]), self._observed[rows], color=_PALE, linewidth=1, label=label)

    def _nowcast(self) -> None:
        forecast = self.subject.forecast
        rows = self._scaled(forecast.nowcast[self.name])
        days = as_dates(forecast.days(forecast.step, np.arange(1 - len(rows), 1)))
        self.axes.vlines(days, rows[:, LOWER], rows[:, UPPER], color=_GREEN, label="Nowcast, 90%")

    def _signals(self) -> None:
        first = max(_first_day(self.subject, self.view) + 1, int(self.subject.table.days[0]))
        signals = self.subject.watch().signals(self.name, date.fromordinal(first))
        if signals is None:
            return
        days, expected = as_dates(signals.reports.days), self._scaled(signals.expected)
        band = expected, self._scaled(signals.thresholds)
        self.axes.fill_between(days, *band, color=_GREEN, alpha=0.2, linewidth=0, label="Expected band")
        self.axes.plot(days, expected, color=_GREEN, linewidth=0.8)
        alarms = signals.p_values < USUAL_ALPHA
        observed = self._scaled(signals.reports.values)
        self.axes.plot(days[alarms], observed[alarms], "^", color=_RED, markersize=6, label="Unusual", zorder=4)

    def _levels(self) -> None:
        """A week's level is drawn on daily counts as the mean day of such a week."""
        levels = self.subject.watch().levels(self.name)
        if levels.thresholds is None:
            text = textwrap.fill(f"No levels. {levels.reason}", _NOTE_WIDTH)
            self.axes.text(0.01, 0.98, text, transform=self.axes.transAxes, va="top", color=GREY, fontsize="small")
            return
        is_shared_out = adds_up(self.subject.data.kinds.get(self.name, "count")) and self._step != levels.period
        share = DAYS_IN[self._step] / DAYS_IN[levels.period] if is_shared_out else 1
        names_by_height = {height: name for name, height in levels.thresholds.items()}  # of two alike, the higher
        heights = self._scaled(share * np.array(list(names_by_height)))
        label = f"Levels, as a {self._step}'s share" if is_shared_out else "Levels"
        room, last_named = _LINE_OF_TEXT * max(self.axes.get_ylim()[1], *heights), np.inf
        for height, name in sorted(zip(heights, names_by_height.values(), strict=True), reverse=True):
            self.axes.axhline(height, color=_PURPLE, linestyle="--", linewidth=0.8, label=label)
            if last_named - height < room:
                continue
            last_named = height
            where = {"xy": (1, height), "xycoords": ("axes fraction", "data"), "xytext": (3, 0)}
            text = LEVEL_LABELS[name]
            self.axes.annotate(text, **where, textcoords="offset points", va="center", color=_PURPLE, fontsize="small")

    def _reports_and_fit(self) -> None:
        table = self.subject.table
        days, shown = as_dates(table.days), table.days > _first_day(self.subject, self.view)
        size = 3 if table.step == "day" else 5
        self.axes.plot(days[shown], self._observed[shown], ".", color=GREY, markersize=size, label="Reported", zorder=3)
        fit, fitted = self._scaled(table.columns[self.name]), shown & ~self._is_ahead
        if self._step != table.step:
            fitted &= np.isfinite(fit)
        self.axes.plot(days[fitted], fit[fitted], color=_ORANGE, linewidth=1.5, label="Fit")

    def _forecast(self) -> None:
        forecast = self.subject.forecast
        rows = self._scaled(forecast.by(self._step)[self.name])
        days = as_dates(forecast.days(self._step, np.arange(1, len(rows) + 1)))
        self.axes.plot(days, rows[:, MEDIAN], color=BLUE, linewidth=1.5, label="Forecast")
        for (low, high), opacity in _BANDS.items():
            band = rows[:, QUANTILE_LEVELS.index(low)], rows[:, QUANTILE_LEVELS.index(high)]
            label = f"{high - low:.0%} interval"
            self.axes.fill_between(days, *band, color=BLUE, alpha=opacity, linewidth=0, label=label)


def _finish(axes: Any, title: str, unit: str) -> None:
    from matplotlib import dates, ticker

    axes.set_ylabel(unit)
    axes.set_title(title, loc="left")
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axes.grid(axis="y", color=_PALEST)
    axes.set_axisbelow(True)
