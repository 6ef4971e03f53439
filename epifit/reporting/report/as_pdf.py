"""This module writes a report as a PDF of A4 pages, in the font that Matplotlib ships and draws the charts with."""

import io
import threading
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from matplotlib import get_data_path
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import CondPageBreak, Flowable, Image, Paragraph, SimpleDocTemplate, Spacer, Table

from epifit.reporting.bulletin.legends import SCALE, TONES
from epifit.reporting.bulletin.schemas import BulletinRow, Cell, Column
from epifit.reporting.pictures import picture
from epifit.reporting.report.content import Content, Illustration
from epifit.reporting.report.right_to_left import as_drawn, lines_as_drawn

_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_MARGIN = 16 * mm
_TEXT_WIDTH = A4[0] - 2 * _MARGIN
_PICTURE_WIDTH = 165 * mm
_MAP_HEIGHT = 120 * mm  # so that one fits under the summary, or two on a page
_ROOM_AFTER_A_HEADING, _ROOM_FOR_A_CHART = 35 * mm, 110 * mm
_DOTS_AN_INCH = 170
_ROWS_AT_ONCE = 200  # of a table, whose layout takes time by the square of its length
_LETTERS_IN_A_CELL = 17  # on one line of the column of names
_INK, _MUTED, _RULE, _CAUTION = "#1c2330", "#566070", "#dde2e9", "#7d3700"
_WIDTHS: dict[Column, float] = {
    "name": 5, "observed": 4.4, "rate": 2.8, "level": 4.2, "signal": 3.9, "trend": 3.7, "next": 5.2, "peak": 6,
}  # fmt: skip
_LACKING_GLYPHS = "Some names are in a script that this PDF cannot show. The HTML report has them in full."

_BODY = ParagraphStyle("body", fontName=_FONT, fontSize=9.5, leading=13.5, spaceAfter=5, textColor=HexColor(_INK))
_TITLE = ParagraphStyle("title", _BODY, fontName=_BOLD, fontSize=16, leading=20)
_HEADING = ParagraphStyle("heading", _BODY, fontName=_BOLD, fontSize=11.5, spaceBefore=10)
_NOTE = ParagraphStyle("note", _BODY, fontSize=7.5, leading=10, spaceAfter=3, textColor=HexColor(_MUTED))
_CELL = ParagraphStyle("cell", _BODY, fontSize=7.2, leading=8.6, spaceAfter=0)
_WRITING = threading.Lock()  # a font notes which of its glyphs a document uses


def as_pdf(content: Content) -> bytes:
    out = io.BytesIO()
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    about: dict[str, Any] = {"title": content.title, "author": "epifit", "lang": "en", "invariant": True}
    document = SimpleDocTemplate(out, pagesize=A4, initialFontName=_font().fontName, **margins, **about)
    story, has_levels = _story(content), any(row.level for row in content.rows)

    def number_the_page(canvas: Any, _: object) -> None:
        canvas.setFont(_FONT, _NOTE.fontSize)
        canvas.setFillColor(_MUTED)
        canvas.drawRightString(A4[0] - _MARGIN, _MARGIN / 2, f"{content.dateline} Page {canvas.getPageNumber()}")
        if has_levels:
            canvas.drawRightString(A4[0] - _MARGIN, _MARGIN / 2 + _NOTE.leading, SCALE)

    with _WRITING:
        document.build(story, onFirstPage=number_the_page, onLaterPages=number_the_page)
    return out.getvalue()


@cache
def _font() -> TTFont:
    regular, bold = (TTFont(name, Path(get_data_path(), "fonts", "ttf", f"{name}.ttf")) for name in (_FONT, _BOLD))
    pdfmetrics.registerFont(regular)
    pdfmetrics.registerFont(bold)
    return regular


def _story(content: Content) -> list[Flowable]:
    header = content.header
    cautions = list(header.cautions)
    if any(ord(letter) not in _font().face.charToGlyph for row in content.rows for letter in as_drawn(row.name)):
        cautions.insert(0, _LACKING_GLYPHS)
    story: list[Flowable] = [
        _text(content.title, _TITLE),
        _text(f"{content.dateline} {header.credit}", _NOTE),
        *_heading("Summary"),
        *(_text(paragraph, _BODY) for paragraph in header.summary),
        *(_image(each, _MAP_HEIGHT if len(content.overviews) > 1 else A4[1]) for each in content.overviews),
        *_heading("By region"),
        _text(header.unit, _NOTE),
        *(_table(header.columns, content.rows[first : first + _ROWS_AT_ONCE]) for first in _starts(content.rows)),
        Spacer(0, _BODY.leading),
        *(_text(line, _NOTE) for line in header.key),
    ]
    if content.charts:
        story += [*_heading("Charts", _ROOM_FOR_A_CHART), _text(content.charts_note, _NOTE)]
        for chart in content.charts:
            story += [_image(chart), Spacer(0, _BODY.leading)]
    if cautions:
        story += [*_heading("Cautions"), *(_text(line, _NOTE) for line in cautions)]
    return [*story, Spacer(0, _BODY.leading), _text(content.footer, _NOTE)]


def _starts(rows: list[BulletinRow]) -> range:
    return range(0, len(rows), _ROWS_AT_ONCE)


def _text(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph(escape(as_drawn(text)), style)


def _heading(text: str, room: float = _ROOM_AFTER_A_HEADING) -> list[Flowable]:
    return [CondPageBreak(room), _text(text, _HEADING)]


def _image(illustration: Illustration, most_height: float = A4[1]) -> Image:
    image = Image(io.BytesIO(picture("png", illustration.draw, _DOTS_AN_INCH)))
    scale = min(_PICTURE_WIDTH / image.imageWidth, most_height / image.imageHeight)
    image.drawWidth, image.drawHeight = scale * image.imageWidth, scale * image.imageHeight
    return image


def _table(columns: dict[Column, str], rows: list[BulletinRow]) -> Table:
    header = [_text(text, _NOTE) for text in columns.values()]
    lines = [[_cell(row.cells[column]) for column in columns] for row in rows]
    unit = _TEXT_WIDTH / sum(_WIDTHS[column] for column in columns)
    everywhere = (0, 0), (-1, -1)
    style: list[Any] = [
        ("FONTNAME", *everywhere, _FONT),
        ("LINEBELOW", *everywhere, 0.4, _RULE),
        ("VALIGN", *everywhere, "TOP"),
        *((side, *everywhere, 2) for side in ("LEFTPADDING", "RIGHTPADDING", "TOPPADDING", "BOTTOMPADDING")),
    ]
    return Table([header, *lines], [unit * _WIDTHS[column] for column in columns], style=style, repeatRows=1)


def _cell(cell: Cell) -> Paragraph:
    tone, text = TONES.get(cell.tone or ""), "<br/>".join(map(escape, lines_as_drawn(cell.text, _LETTERS_IN_A_CELL)))
    if tone:
        text = f'<font backColor="{tone.colour}" color="{tone.ink}">&nbsp;{text}&nbsp;</font>'
    note = f'<br/><font size="6" color="{_MUTED}">{escape(cell.note)}</font>' if cell.note else ""
    caution = f'<br/><font size="6" color="{_CAUTION}">{escape(cell.caution)}</font>' if cell.caution else ""
    return Paragraph(text + note + caution, _CELL)
