"""A report from a file, with no server."""

import re
from html import escape

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

import epifit
from epifit.reporting.report.right_to_left import as_drawn, lines_as_drawn
from service.cli.app import app
from tests.support.seasons import as_csv, squares, winters

NAMES = ["Forlì", "<b>&amp; $x^$", "East"]


@pytest.mark.slow
def test_the_command_writes_both_kinds_and_they_say_what_it_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flu.csv").write_text(as_csv(winters(regions=NAMES)))
    (tmp_path / "map.geojson").write_text(squares(NAMES))
    command = "report flu.csv -o r.html -o r.pdf --outlines map.geojson --credit Ministry"
    done = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    page, pages = (tmp_path / "r.html").read_text(), PdfReader(tmp_path / "r.pdf").pages
    printed = " ".join(" ".join(each.extract_text() for each in pages).split())
    table = epifit.report("flu.csv")
    for text in (*table.attrs["summary"], *NAMES, "Ministry", "29 Nov 2025", f"{table.observed[0]:,.0f}"):
        assert escape(text) in page and text in printed
    assert table.attrs["summary"][-1] in " ".join(done.stdout.split())
    assert page.count("<img") == sum(len(each.images) for each in pages) == 2 + len(NAMES)  # maps and charts
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="([^"]*)', page))
    assert "<script" not in page


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"out": "report.docx"}, "HTML or PDF"),
        ({"out": "absent/report.pdf"}, "no folder"),
        ({"outlines": "absent.geojson"}, "cannot be read"),
        ({"end": "2001-01-01"}, "No region had a report"),
        ({"series": "deaths"}, "admissions"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(given, said):
    with pytest.raises(epifit.InputError, match=said):
        epifit.report(winters(years=1), **given)


def test_a_pdf_gets_hebrew_from_the_right_and_arabic_joined():
    assert as_drawn("In חיפה, 12 cases") == "In הפיח, 12 cases"
    final_reh, medial_sad, initial_meem = "\ufeae", "\ufebc", "\ufee3"
    assert as_drawn("مصر") == final_reh + medial_sad + initial_meem
    assert lines_as_drawn("אב 12 גד הוזח", 8) == ["דג\u00a012\u00a0בא", "חזוה"]
