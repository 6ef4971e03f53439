"""Every Matplotlib figure shares this style, its legend and credit, and the way that it becomes a file."""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal

Format = Literal["svg", "png"]

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a region's name is text, whatever dollar signs it holds
    "svg.fonttype": "none",
    "svg.hashsalt": "epifit",
    "axes.spines.top": False,
    "axes.spines.right": False,
}

_DOTS_AN_INCH = 110
_CREDIT_POINTS, _CREDIT_COLOUR = 7, "#566070"
_CREDIT_LETTERS_AN_INCH = 17
_LINE_INCHES, _MARGIN_INCHES = 0.13, 0.05
_LEGEND_ROW_INCHES = 0.22
_DRAWING = threading.Lock()  # Matplotlib's settings are global


def picture(kind: Format, draw: Callable[[], Any], dots_an_inch: int = _DOTS_AN_INCH) -> bytes:
    from matplotlib import rc_context

    out = io.BytesIO()
    with _DRAWING, rc_context(STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a log scale with only zeros
        undated = {"Date": None} if kind == "svg" else {}  # so that the same chart has the same bytes
        draw().savefig(out, format=kind, dpi=dots_an_inch, metadata=undated)
    return out.getvalue()


def add_legend(figure: Any, entries: Mapping[str, Any], columns: int, credit: str, **style: Any) -> None:
    """Put the legend below all else, with the credit below that. `entries` are the legend's handles by label."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(credit, round(width * _CREDIT_LETTERS_AN_INCH))
    corner = _MARGIN_INCHES / width, _MARGIN_INCHES / height
    figure.text(*corner, "\n".join(lines), fontsize=_CREDIT_POINTS, color=_CREDIT_COLOUR, va="bottom")
    above_credit = (_MARGIN_INCHES + _LINE_INCHES * len(lines)) / height
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, above_credit)}
    figure.legend(entries.values(), entries.keys(), ncols=columns, frameon=False, **place, **style)
    legend_rows = -(-len(entries) // columns)
    above_legend = above_credit + (_LEGEND_ROW_INCHES * legend_rows + 2 * _MARGIN_INCHES) / height
    figure.get_layout_engine().set(rect=(0, above_legend, 1, 1 - above_legend))
