"""This module writes a report as one HTML file, which has no script and loads nothing."""

import base64
from collections.abc import Iterable
from html import escape

from epifit.reporting.bulletin.legends import TONES
from epifit.reporting.bulletin.schemas import Cell
from epifit.reporting.pictures import picture
from epifit.reporting.report.content import Content, Illustration

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; max-width: 62rem; margin: 0 auto; padding: 1rem; }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: .2rem; }
h2 { font-size: 1.15rem; margin-top: 2rem; }
h1, p, li, tbody th { overflow-wrap: anywhere; }
img { display: block; width: 100%; max-width: 46rem; margin: 1rem auto; break-inside: avoid; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption { text-align: left; }
th, td { padding: .3rem .7rem .3rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid #dde2e9; }
tbody th { min-width: 7rem; }
td span { white-space: nowrap; }
tr { break-inside: avoid; }
small, .muted, thead th { color: #566070; font-size: .85rem; font-weight: normal; }
small { display: block; }
.caution { color: #7d3700; }
.tone { padding: 0 .45rem; border-radius: 1rem; print-color-adjust: exact; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def as_html(content: Content) -> bytes:
    header = content.header
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(content.title)}</title><style>{_STYLE}</style></head><body><main>",
        f'<h1>{escape(content.title)}</h1><p class="muted">{escape(content.dateline)}</p>',
        "<h2>Summary</h2>",
        *(f"<p>{escape(paragraph)}</p>" for paragraph in header.summary),
        *map(_image, content.overviews),
        "<h2>By region</h2>",
        _table(content),
        _list(header.key),
        f'<h2>Charts</h2><p class="muted">{escape(content.charts_note)}</p>' if content.charts else "",
        *map(_image, content.charts),
        f"<h2>Cautions</h2>{_list(header.cautions)}" if header.cautions else "",
        f'</main><footer class="muted"><p>{escape(content.footer)}</p></footer></body></html>\n',
    ]
    return "\n".join(parts).encode(errors="replace")


def _image(illustration: Illustration) -> str:
    encoded = base64.b64encode(picture("svg", illustration.draw)).decode()
    return f'<img alt="{escape(illustration.description)}" src="data:image/svg+xml;base64,{encoded}">'


def _list(items: Iterable[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<ul class="muted">{entries}</ul>'


def _table(content: Content) -> str:
    first, *others = columns = content.header.columns
    header = "".join(f'<th scope="col">{escape(text)}</th>' for text in columns.values())
    lines = [
        f'<tr><th scope="row">{_cell(row.cells[first])}</th>'
        + "".join(f"<td>{_cell(row.cells[column])}</td>" for column in others)
        + "</tr>\n"
        for row in content.rows
    ]
    return (
        '<div class="scroll" tabindex="0" role="region" aria-label="Regions">'
        f'<table><caption class="muted">{escape(content.header.unit)}</caption>'
        f"<thead><tr>{header}</tr></thead><tbody>{''.join(lines)}</tbody></table></div>"
    )


def _cell(cell: Cell) -> str:
    tone = TONES.get(cell.tone or "")
    look = f' class="tone" style="background:{tone.colour};color:{tone.ink}"' if tone else ""
    note = f"<small>{escape(cell.note)}</small>" if cell.note else ""
    caution = f'<small class="caution">{escape(cell.caution)}</small>' if cell.caution else ""
    return f"<span{look}>{escape(cell.text)}</span>{note}{caution}"
