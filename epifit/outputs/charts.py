"""A calibration as a picture."""

import io
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from epifit.data.alignment import Trajectory
from epifit.data.kinds import BUILT_IN, CEILINGS
from epifit.forecasting.quantiles import LEVELS, MEDIAN, Forecast
from epifit.schemas.results import DataUsed
from epifit.support.arrays import Integers
from epifit.support.errors import InputError, unknown

Format = Literal["svg", "png"]

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#4a4f57"  # Okabe and Ito's, safe for colour-blind readers
_MOST_PANELS = 4
_PAST_DAYS = {"day": 120, "week": 420, "month": 1461}  # of a statistical forecast, whose whole history would dwarf it
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a region's name is text, whatever dollar signs it holds
    "svg.fonttype": "none",
    "svg.hashsalt": "epifit",
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_DRAWING = threading.Lock()  # Matplotlib's settings are global


class View(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    log: bool = False
    history_days: int | None = Field(None, ge=1, le=100_000)
    seasons: bool = False
    per_100k: bool = False
    nowcast: bool = False
    rt: bool = False


@dataclass(frozen=True)
class Subject:
    model: str
    data: DataUsed
    table: Trajectory
    forecast: Forecast
    population: int | None


def figure_of(subject: Subject, series: Sequence[str] | None, view: View) -> Any:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    data, forecast = subject.data, subject.forecast
    for name in set(series or ()) - forecast.daily.keys():
        raise unknown("series", "series here called", name, forecast.daily)
    if view.per_100k and not subject.population:
        raise InputError("per_100k", "This calibration has no population.", "Calibrate again with one.")
    usual = [name for name in forecast.daily if data.kinds.get(name, BUILT_IN.get(name)) != "total"] or list(
        forecast.daily
    )
    names = list(series or usual[:_MOST_PANELS])
    count = len(names) + (view.rt and "rt" in subject.table.columns)
    across = max(min(count, 3 if count == 3 else 2), 1)
    down = max(-(-count // across), 1)
    with rc_context(_STYLE):
        figure = Figure(figsize=(9.6 if across > 1 else 7.2, 1 + 2.7 * down), layout="constrained")
        for number, name in enumerate(names, 1):
            _panel(figure.add_subplot(down, across, number), name, subject, view)
        if count > len(names):
            _rt_panel(figure.add_subplot(down, across, count), subject, view)
        label = "SYNTHETIC DATA · " if data.synthetic else ""
        figure.suptitle(f"{label}{data.region} · {subject.model} · fitted to {data.fitted_until}", fontweight="bold")
        for first in figure.axes[:1]:
            figure.legend(
                *first.get_legend_handles_labels(),
                loc="outside lower center",
                ncols=4 + (across > 1) * 3,
                frameon=False,
            )
    return figure


def chart(kind: Format, subject: Subject, series: Sequence[str] | None = None, view: View | None = None) -> bytes:
    from matplotlib import rc_context

    out = io.BytesIO()
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a log scale with only zeros
        figure_of(subject, series, view or View()).savefig(
            out, format=kind, dpi=110, metadata={"Date": None} if kind == "svg" else {}
        )
    return out.getvalue()


def chart_format(path: Path) -> Format:
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError("chart", "A chart is SVG or PNG.", "End the file's name in .svg or .png.")
    return "svg" if path.suffix.lower() == ".svg" else "png"


def save_chart(path: Path, subject: Subject) -> None:
    path.write_bytes(chart(chart_format(path), subject))


def _first_day(subject: Subject, view: View) -> int:
    whole = "beta" in subject.table.columns or subject.model not in ("auto", "baseline")
    return subject.forecast.origin.toordinal() - (
        view.history_days or (100_000 if whole else _PAST_DAYS[subject.table.step])
    )


def _rt_panel(axes: Any, subject: Subject, view: View) -> None:
    table = subject.table
    shown = (table.days > _first_day(subject, view)) & (table.days <= subject.forecast.origin.toordinal())
    days = _dates(table.days[shown])
    axes.plot(days, table.columns["rt"][shown], color=_ORANGE, linewidth=1.5)
    if "rt_lower" in table.columns:
        axes.fill_between(
            days,
            table.columns["rt_lower"][shown],
            table.columns["rt_upper"][shown],
            color=_ORANGE,
            alpha=0.2,
            linewidth=0,
        )
    axes.axhline(1, color=_GREY, linestyle="--", linewidth=0.8)
    _finish(axes, "Rt" + ", with its 90% interval" * ("rt_lower" in table.columns))


def _panel(axes: Any, name: str, subject: Subject, view: View) -> None:
    table, forecast = subject.table, subject.forecast
    per_head = view.per_100k and subject.data.kinds.get(name) not in ("rate", *CEILINGS)
    factor = 1e5 / (subject.population or 1) if per_head else 1
    columns = {key: factor * table.columns[key] for key in (name, f"observed_{name}") if key in table.columns}
    step, origin, first = table.step, forecast.origin.toordinal(), _first_day(subject, view)
    shown = table.days > first
    days, observed = _dates(table.days), columns.get(f"observed_{name}", np.full(len(table.days), np.nan))
    for years in range(1, 11) if view.seasons else ():
        moved = table.days + round(365.25 * years)
        if (rows := (moved > max(first, table.days[0])) & (moved <= table.days[-1]) & np.isfinite(observed)).any():
            axes.plot(
                _dates(moved[rows]),
                observed[rows],
                color="#9aa3b0",
                linewidth=1,
                label="Earlier years" if years == 1 else None,
            )
    if view.nowcast and name in forecast.nowcast:
        known = factor * forecast.nowcast[name]
        edges = known[:, LEVELS.index(0.05)], known[:, LEVELS.index(0.95)]
        axes.vlines(
            _dates(forecast.days(forecast.step, np.arange(1 - len(known), 1))),
            *edges,
            color="#009e73",
            label="Nowcast, 90%",
        )
    axes.plot(
        days[shown], observed[shown], ".", color=_GREY, markersize=3 if step == "day" else 5, label="Reported", zorder=3
    )
    fit = shown & (table.days <= origin)
    # Where other series are daily, a weekly one has a value on one row in seven, and its weeks are drawn.
    sparse = (
        step == "day" and np.isfinite(columns[name][table.days > origin]).mean() < 0.5
        if table.days[-1] > origin
        else False
    )
    fit, step = (fit & np.isfinite(columns[name]), "week") if sparse else (fit, step)
    axes.plot(days[fit], columns[name][fit], color=_ORANGE, linewidth=1.5, label="Fit")
    rows = factor * forecast.by(step)[name]
    ahead = _dates(forecast.days(step, np.arange(1, len(rows) + 1)))
    axes.plot(ahead, rows[:, MEDIAN], color=_BLUE, linewidth=1.5, label="Forecast")
    for low, high, opacity in ((0.25, 0.75, 0.35), (0.05, 0.95, 0.15)):
        band = rows[:, LEVELS.index(low)], rows[:, LEVELS.index(high)]
        axes.fill_between(ahead, *band, color=_BLUE, alpha=opacity, linewidth=0, label=f"{high - low:.0%} interval")
    if view.log:
        positive = observed[observed > 0]
        axes.set_yscale("symlog", linthresh=min(positive.min(initial=1), 1))
    axes.set_ylim(bottom=0)
    _finish(
        axes,
        name.replace("_", " ").capitalize() + " per 100,000" * per_head + ("" if step == "day" else f", by {step}"),
    )


def _finish(axes: Any, title: str) -> None:
    from matplotlib import dates, ticker

    axes.set_title(title, loc="left")
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)


def _dates(days: Integers) -> Any:
    return np.datetime64("0001-01-01") + (days - 1).astype("m8[D]")
