"""A calibration as a picture."""

import io
import math
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from epifit.data.kinds import BUILT_IN
from epifit.outputs.panels import SeriesPanel, Subject, View, draw_rt
from epifit.support.errors import InputError, unknown

Format = Literal["svg", "png"]

_MOST_PANELS = 4  # unless the series are named
_MOST_IN_ONE_ROW = 3  # more panels stand two abreast
_WIDE, _NARROW, _ROW_HEIGHT, _TITLES_HEIGHT = 9.6, 7.2, 2.7, 1  # inches
_WIDE_LEGEND, _NARROW_LEGEND = 7, 4  # columns
_DOTS_AN_INCH = 110
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a region's name is text, whatever dollar signs it holds
    "svg.fonttype": "none",
    "svg.hashsalt": "epifit",
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_DRAWING = threading.Lock()  # Matplotlib's settings are global


def figure_of(subject: Subject, series: Sequence[str] | None, view: View) -> Any:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    names = _shown(subject, series)
    if view.per_100k and not subject.population:
        raise InputError("per_100k", "This calibration has no population.", "Calibrate again with one.")
    with_rt = view.rt and "rt" in subject.table.columns
    panels = max(len(names) + with_rt, 1)
    across = panels if panels <= _MOST_IN_ONE_ROW else 2
    down = math.ceil(panels / across)
    width, legend_columns = (_WIDE, _WIDE_LEGEND) if across > 1 else (_NARROW, _NARROW_LEGEND)
    with rc_context(_STYLE):
        figure = Figure(figsize=(width, _TITLES_HEIGHT + _ROW_HEIGHT * down), layout="constrained")
        for number, name in enumerate(names, 1):
            SeriesPanel(figure.add_subplot(down, across, number), name, subject, view).draw()
        if with_rt:
            draw_rt(figure.add_subplot(down, across, panels), subject, view)
        figure.suptitle(_title(subject), fontweight="bold")
        if figure.axes:
            entries = _legend_entries(figure)
            figure.legend(
                entries.values(), entries.keys(), loc="outside lower center", ncols=legend_columns, frameon=False
            )
    return figure


def _legend_entries(figure: Any) -> dict[str, Any]:
    """Each label once, from whichever panels have it."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    return entries


def _shown(subject: Subject, series: Sequence[str] | None) -> list[str]:
    """Those that are asked for, or else the first that are no running totals."""
    forecast = list(subject.forecast.daily)
    for name in series or ():
        if name not in forecast:
            raise unknown("series", "series here called", name, forecast)
    usual = [name for name in forecast if subject.data.kinds.get(name, BUILT_IN.get(name)) != "total"] or forecast
    return list(series or usual[:_MOST_PANELS])


def _title(subject: Subject) -> str:
    warning = "SYNTHETIC DATA · " if subject.data.synthetic else ""
    return f"{warning}{subject.data.region} · {subject.model} · fitted to {subject.data.fitted_until}"


def chart(kind: Format, subject: Subject, series: Sequence[str] | None = None, view: View | None = None) -> bytes:
    from matplotlib import rc_context

    out = io.BytesIO()
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a log scale with only zeros
        undated = {"Date": None} if kind == "svg" else {}  # so that the same chart has the same bytes
        figure_of(subject, series, view or View()).savefig(out, format=kind, dpi=_DOTS_AN_INCH, metadata=undated)
    return out.getvalue()


def chart_format(path: Path) -> Format:
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError("chart", "A chart is SVG or PNG.", "End the file's name in .svg or .png.")
    return "svg" if path.suffix.lower() == ".svg" else "png"


def save_chart(path: Path, subject: Subject, view: View | None = None) -> None:
    path.write_bytes(chart(chart_format(path), subject, None, view))
