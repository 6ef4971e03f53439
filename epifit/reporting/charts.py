"""This module draws a calibration as a picture."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epifit.data.kinds import BUILT_IN
from epifit.reporting.panels import SeriesPanel, Subject, View, draw_rt
from epifit.reporting.pictures import STYLE, add_legend, picture
from epifit.reporting.pictures import Format as Format
from epifit.support.errors import InputError, unknown

_MOST_PANELS = 4  # unless the series are named
_MOST_IN_ONE_ROW = 3  # more panels stand two abreast
_WIDE, _NARROW, _ROW_HEIGHT, _TITLES_HEIGHT = 9.6, 7.2, 2.7, 1.3  # inches
_WIDE_LEGEND, _NARROW_LEGEND = 7, 4  # columns


def figure_of(subject: Subject, series: Sequence[str] | None, view: View, title: str | None = None) -> Any:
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
    with rc_context(STYLE):
        figure = Figure(figsize=(width, _TITLES_HEIGHT + _ROW_HEIGHT * down), layout="constrained")
        for number, name in enumerate(names, 1):
            SeriesPanel(figure.add_subplot(down, across, number), name, subject, view).draw()
        if with_rt:
            draw_rt(figure.add_subplot(down, across, panels), subject, view)
        figure.suptitle(_title(subject, title), fontweight="bold")
        if figure.axes:
            assumed = f" Rt assumes {subject.interval.in_words}." if with_rt and subject.interval else ""
            add_legend(figure, _legend_entries(figure), legend_columns, subject.credit_line + assumed)
    return figure


def _legend_entries(figure: Any) -> dict[str, Any]:
    """Give each label once, from whichever panels have it."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    return entries


def _shown(subject: Subject, series: Sequence[str] | None) -> list[str]:
    """Give those that are asked for, or else the first that are no running totals."""
    forecast = list(subject.forecast.daily)
    for name in series or ():
        if name not in forecast:
            raise unknown("series", "series here called", name, forecast)
    usual = [name for name in forecast if subject.data.kinds.get(name, BUILT_IN.get(name)) != "total"] or forecast
    return list(series or usual[:_MOST_PANELS])


def _title(subject: Subject, given: str | None) -> str:
    warning = "SYNTHETIC DATA · " if subject.data.synthetic else ""
    place = subject.data.label or subject.data.region
    return warning + (given or f"{place} · {subject.model} · fitted to {subject.data.fitted_until}")


def chart(kind: Format, subject: Subject, series: Sequence[str] | None = None, view: View | None = None) -> bytes:
    return picture(kind, lambda: figure_of(subject, series, view or View()))


def chart_format(path: Path) -> Format:
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError("chart", "A chart is SVG or PNG.", "End the file's name in .svg or .png.")
    return "svg" if path.suffix.lower() == ".svg" else "png"


def save_chart(path: Path, subject: Subject, view: View | None = None) -> None:
    path.write_bytes(chart(chart_format(path), subject, None, view))
