"""A calibration as a picture."""

import io
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from epifit.dynamics.trajectory import Columns
from epifit.errors import InputError
from epifit.forecasting.quantiles import LEVELS, MEDIAN, Forecast
from epifit.results import DataUsed

Format = Literal["svg", "png"]

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#4a4f57"  # Okabe and Ito's, safe for colour-blind readers
_SHOWN = ("new_cases", "new_deaths", "active", "hospitalized")
_PAST_DAYS = 120  # of a statistical forecast, whose whole history would dwarf it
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
    kind: Format, model: str, data: DataUsed, columns: Columns, forecast: Forecast,
    series: Sequence[str] | None = None, log: bool = False,
) -> bytes:  # fmt: skip
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    names = list(series or [name for name in _SHOWN if name in forecast.daily] or forecast.daily)
    across = min(len(names), 3 if len(names) == 3 else 2)
    down = -(-len(names) // across)
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a log scale with only zeros
        figure = Figure(figsize=(9.6 if across > 1 else 7.2, 1 + 2.7 * down), layout="constrained")
        for number, name in enumerate(names, 1):
            _panel(figure.add_subplot(down, across, number), name, data, columns, forecast, log)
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


def save_chart(path: Path, model: str, data: DataUsed, columns: Columns, forecast: Forecast) -> None:
    path.write_bytes(chart(chart_format(path), model, data, columns, forecast))


def _panel(axes: Any, name: str, data: DataUsed, columns: Columns, forecast: Forecast, log: bool) -> None:
    from matplotlib import dates, ticker

    days = np.datetime64(data.start) + np.arange(len(columns[name]))
    first = 0 if "S" in columns else max(data.days - _PAST_DAYS, 0)
    observed = columns.get(f"observed_{name}", np.full(len(days), np.nan))
    axes.plot(days[first:], observed[first:], ".", color=_GREY, markersize=3, label="Reported", zorder=3)
    axes.plot(days[first : data.days], columns[name][first : data.days], color=_ORANGE, linewidth=1.5, label="Fit")
    rows = forecast.daily[name]
    ahead = days[data.days : data.days + len(rows)]
    axes.plot(ahead, rows[:, MEDIAN], color=_BLUE, linewidth=1.5, label="Forecast")
    for low, high, opacity in ((0.25, 0.75, 0.35), (0.05, 0.95, 0.15)):
        band = rows[:, LEVELS.index(low)], rows[:, LEVELS.index(high)]
        axes.fill_between(ahead, *band, color=_BLUE, alpha=opacity, linewidth=0, label=f"{high - low:.0%} interval")
    if log:
        axes.set_yscale("symlog", linthresh=1)
    axes.set_ylim(bottom=0)
    axes.set_title(name.replace("_", " ").capitalize(), loc="left")
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)
