"""A calibration as a picture."""

import io
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from epifit.arrays import Integers
from epifit.data.alignment import Trajectory
from epifit.data.kinds import BUILT_IN
from epifit.errors import InputError
from epifit.forecasting.quantiles import LEVELS, MEDIAN, Forecast
from epifit.results import DataUsed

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


def chart(
    kind: Format, model: str, data: DataUsed, table: Trajectory, forecast: Forecast,
    series: Sequence[str] | None = None, log: bool = False,
) -> bytes:  # fmt: skip
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    usual = [name for name in forecast.daily if data.kinds.get(name, BUILT_IN.get(name)) != "total"] or list(
        forecast.daily
    )
    names = list(series or usual[:_MOST_PANELS])
    across = min(len(names), 3 if len(names) == 3 else 2)
    down = -(-len(names) // across)
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a log scale with only zeros
        figure = Figure(figsize=(9.6 if across > 1 else 7.2, 1 + 2.7 * down), layout="constrained")
        for number, name in enumerate(names, 1):
            _panel(figure.add_subplot(down, across, number), name, data, table, forecast, log)
        label = "SYNTHETIC DATA · " if data.synthetic else ""
        figure.suptitle(f"{label}{data.region} · {model} · fitted to {data.fitted_until}", fontweight="bold")
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
        out = io.BytesIO()
        figure.savefig(out, format=kind, dpi=110, metadata={"Date": None} if kind == "svg" else {})
    return out.getvalue()


def chart_format(path: Path) -> Format:
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError("chart", "A chart is SVG or PNG.", "End the file's name in .svg or .png.")
    return "svg" if path.suffix.lower() == ".svg" else "png"


def save_chart(path: Path, model: str, data: DataUsed, table: Trajectory, forecast: Forecast) -> None:
    path.write_bytes(chart(chart_format(path), model, data, table, forecast))


def _panel(axes: Any, name: str, data: DataUsed, table: Trajectory, forecast: Forecast, log: bool) -> None:
    from matplotlib import dates, ticker

    columns, step, origin = table.columns, table.step, forecast.origin.toordinal()
    shown = table.days > (0 if "beta" in columns else origin - _PAST_DAYS[step])
    days, observed = _dates(table.days), columns.get(f"observed_{name}", np.full(len(table.days), np.nan))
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
    rows = forecast.by(step)[name]
    ahead = _dates(forecast.days(step, np.arange(1, len(rows) + 1)))
    axes.plot(ahead, rows[:, MEDIAN], color=_BLUE, linewidth=1.5, label="Forecast")
    for low, high, opacity in ((0.25, 0.75, 0.35), (0.05, 0.95, 0.15)):
        band = rows[:, LEVELS.index(low)], rows[:, LEVELS.index(high)]
        axes.fill_between(ahead, *band, color=_BLUE, alpha=opacity, linewidth=0, label=f"{high - low:.0%} interval")
    if log:
        positive = observed[observed > 0]
        axes.set_yscale("symlog", linthresh=min(positive.min(initial=1), 1))
    axes.set_ylim(bottom=0)
    axes.set_title(name.replace("_", " ").capitalize() + ("" if step == "day" else f", by {step}"), loc="left")
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)


def _dates(days: Integers) -> Any:
    return np.datetime64("0001-01-01") + (days - 1).astype("m8[D]")
