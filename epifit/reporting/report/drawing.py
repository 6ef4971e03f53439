"""A report's overview of the regions is a map, or a grid of small charts where there are no outlines."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epifit.reporting.bulletin.legends import Legend
from epifit.reporting.bulletin.schemas import BulletinRow, MapClass
from epifit.reporting.maps.layout import MapLayout, MapShape
from epifit.reporting.panels import BLUE, GREY
from epifit.reporting.pictures import add_legend

MOST_SKETCHES = 24

_WIDTH, _MOST_MAP_HEIGHT, _FRAME_HEIGHT = 7.2, 5.2, 1.2  # inches
_SKETCH_HEIGHT, _ACROSS = 1.25, 4
_LEGEND_COLUMNS = 4
_EDGE, _NO_REGION = "#566070", "#f7f8fa"
_LONGEST_NAME = 24  # characters
_MARK_POINTS, _NAME_POINTS = 6, 6.5
_NAME_OFFSET = 0, -4  # points from the middle of its mark


def map_figure(layout: MapLayout, legend: Legend, name_of: Callable[[str], str], title: str, credit: str) -> Any:
    from matplotlib.collections import PatchCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    height = min(_WIDTH * layout.height / layout.width, _MOST_MAP_HEIGHT)
    figure = Figure(figsize=(_WIDTH, height + _FRAME_HEIGHT), layout="constrained")
    axes = figure.add_subplot(xlim=(0, layout.width), ylim=(layout.height, 0), aspect="equal")
    axes.set_axis_off()
    is_marked, entries = layout.is_marked, {}
    bare = [_patch(shape) for shape in layout.shapes if shape.rings and shape.region not in legend.by_region]
    axes.add_collection(PatchCollection(bare, facecolor=_NO_REGION, edgecolor=_EDGE, linewidth=0.15))
    for each in legend.classes:
        shapes = [shape for shape in layout.shapes if legend.by_region.get(shape.region or "") == each.key]
        look: dict[str, Any] = {"facecolor": each.colour, "edgecolor": _EDGE, "linewidth": 0.3}
        look["hatch"] = None if is_marked else each.hatch * 2
        axes.add_collection(PatchCollection([_patch(shape) for shape in shapes if shape.rings], **look))
        for shape in shapes if is_marked else ():
            _mark(axes, shape, each)
        entries[f"[{each.mark}] {each.label}" if is_marked else each.label] = Patch(**look)
    figure.suptitle(f"{title}\n{legend.title}", fontweight="bold")
    add_legend(figure, entries, _LEGEND_COLUMNS, credit)
    if is_marked:
        _add_names(axes, layout, legend, name_of)
    return figure


def _borders(shape: MapShape) -> list[Any]:
    from matplotlib.path import Path

    return [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in shape.rings]


def _patch(shape: MapShape) -> Any:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    return PathPatch(Path.make_compound_path(*_borders(shape)))


def _mark(axes: Any, shape: MapShape, shown: MapClass) -> None:
    disc = {"boxstyle": "circle,pad=0.1", "facecolor": shown.colour, "edgecolor": _EDGE, "linewidth": 0.3}
    look = {"color": shown.ink, "fontsize": _MARK_POINTS, "ha": "center", "va": "center", "fontweight": "bold"}
    axes.text(*shape.centre, shown.mark, **look, bbox=disc if shape.is_cramped else None)


def _add_names(axes: Any, layout: MapLayout, legend: Legend, name_of: Callable[[str], str]) -> None:
    """Put a name under each mark where there is room, since a reader cannot point at a printed map."""
    axes.figure.draw_without_rendering()  # which settles the map's scale
    marks = [mark.get_window_extent() for mark in axes.texts]
    inks = {each.key: each.ink for each in legend.classes}
    for shape in layout.shapes:
        if shape.region not in legend.by_region or shape.is_cramped:
            continue
        name, ink = name_of(shape.region), inks[legend.by_region[shape.region]]
        if not _font_has(name):
            continue
        look = {"color": ink, "fontsize": _NAME_POINTS, "ha": "center", "va": "top"}
        label = axes.annotate(name, shape.centre, _NAME_OFFSET, textcoords="offset points", **look)
        in_pixels = label.get_window_extent()
        on_map = in_pixels.transformed(axes.transData.inverted())
        if in_pixels.count_overlaps(marks) or not _is_within(on_map, shape):
            label.remove()


def _font_has(text: str) -> bool:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    font = get_font(findfont(FontProperties()))
    return all(font.get_char_index(ord(letter)) for letter in text)


def _is_within(box: Any, shape: MapShape) -> bool:
    """The shape's centre is inside it, and so is all that can be reached from there without crossing a border."""
    from matplotlib.transforms import Bbox

    with_centre = Bbox.union([box, Bbox([shape.centre, shape.centre])])
    return not any(border.intersects_bbox(with_centre, filled=False) for border in _borders(shape))


def grid_figure(rows: Sequence[BulletinRow], title: str, credit: str) -> Any:
    from matplotlib.figure import Figure

    across = min(_ACROSS, len(rows))
    down = math.ceil(len(rows) / across)
    figure = Figure(figsize=(_WIDTH, _FRAME_HEIGHT + _SKETCH_HEIGHT * down), layout="constrained")
    entries: dict[str, Any] = {}
    for number, row in enumerate(rows, 1):
        entries |= _sketch(figure.add_subplot(down, across, number), row)
    figure.suptitle(title, fontweight="bold")
    add_legend(figure, entries, _LEGEND_COLUMNS, credit)
    return figure


def _sketch(axes: Any, row: BulletinRow) -> dict[str, Any]:
    """Draw a small chart, and return the legend's entries."""
    from matplotlib import dates, ticker

    sketch, name = row.sketch, row.name if len(row.name) <= _LONGEST_NAME else f"{row.name[: _LONGEST_NAME - 1]}…"
    (reported,) = axes.plot(sketch.dates, np.array(sketch.values, float), ".-", color=GREY, linewidth=1, markersize=2)
    (median,) = axes.plot(sketch.dates_ahead, sketch.median, "--", color=BLUE, linewidth=1)
    band = axes.fill_between(sketch.dates_ahead, sketch.lower, sketch.upper, color=BLUE, alpha=0.2, linewidth=0)
    axes.set_title(f"{name}\n{row.cells['name'].note or row.cells['trend'].text}", loc="left", fontsize=7)
    axes.set_xticks([sketch.dates[0], sketch.dates[-1]])
    axes.xaxis.set_major_formatter(dates.DateFormatter("%b %y" if row.period == "month" else "%d %b"))
    axes.yaxis.set(major_locator=ticker.MaxNLocator(2), major_formatter=ticker.StrMethodFormatter("{x:,.10g}"))
    axes.set_ylim(bottom=0)
    axes.tick_params(labelsize=6)
    return {"Reported": reported, "Forecast": median, "90% interval": band}
