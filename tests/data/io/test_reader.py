import io
import json
import zipfile
from datetime import date

import numpy as np
import pytest

from epifit.data.io.reader import read_dataset
from epifit.data.regions import find_region
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from tests.support.files import read, workbook
from tests.support.saved import CLEAN, RECORDS, ROWS, SAVED, TABLE, written


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def only(dataset):
    (series,) = dataset.regions.values()
    return series


def test_a_clean_file():
    series = only(read(CLEAN))
    assert (series.region, series.start, series.days, series.population) == ("Forlì", date(2024, 1, 5), 12, None)
    np.testing.assert_equal(series.columns["cases"][:2], [900, 1050])
    np.testing.assert_equal(series.columns["new_cases"][:2], [np.nan, 150])
    assert series.columns["active"][0] == 10.5


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    assert read(SAVED[form]).version == read(CLEAN).version


@pytest.mark.parametrize(
    ("content", "field", "settled"),
    [
        (written(when="{:%d/%m/%Y}", rows=ROWS[:6]), "date_order", {"date_order": "dmy"}),
        (written(when="{:%y-%m-%d}", rows=ROWS[:6]), "date_order", {"date_order": "ymd"}),
        ("date,cases\n2024-01-05,1.250\n2024-01-06,1.500\n", "decimal", {"decimal": "comma"}),
        ("date,region,cases\n2024-01-05,Москва,5\n".encode("cp1251"), "encoding", {"encoding": "cp1251"}),
        (workbook(TABLE, TABLE), "sheet", {"sheet": "Sheet1"}),
        (written("quando,region,cases,active"), "columns", {"columns": {"date": "Quando"}}),
    ],
    ids=["day or month", "year", "decimal mark", "code page", "sheet", "header"],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, field, settled):
    error = refusal(content)
    assert error.field == field
    assert field in error.remedy
    assert only(read(content, **settled)).start == date(2024, 1, 5)


def test_thousands_are_assumed_only_with_a_note():
    dataset = read("date,total_cases\n2024-01-05,980\n2024-01-06,1.500\n")
    assert list(only(dataset).columns["cases"]) == [980, 1500]
    assert [note.code for note in dataset.notes] == ["assumed_thousands"]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ('2024-01-02,2,"open\n2024-01-03,3,\n', "quote"),
        ('2024-01-02,2,"open\n2024-01-03,3,closed"\n', "quote"),
        ("2024-01-02,2\n", "2 fields"),
        ("2024-01-02,1,200,\n", "4 fields"),
        ("2024-02-30,2,\n", "not a real date"),
        ("0224-01-02,2,\n", "outside the years"),
        ("2024-01-02,many,\n", "not a number"),
        ("2024-01-02,-2,\n", "negative"),
        ("Veneto\n2024-01-02,2,\n", "between rows"),
    ],
)
def test_a_broken_row_is_refused_with_its_line(rows, said):
    error = refusal(f'date,cases,note\n2024-01-01,1,"two,\nlines"\n{rows}')
    assert "Line 4" in error.cause
    assert said in error.cause


def test_damaged_utf8_is_not_taken_for_a_code_page():
    assert "Line 14" in refusal(CLEAN.encode() + b"2024-01-17,Forl\xec,3000,1\n").cause


def test_of_two_rows_that_disagree_the_later_wins_with_a_note():
    dataset = read("date,cases\n2024-01-02,7\n2024-01-01,1\n2024-01-02,5\n2024-01-01,1\n")
    assert list(only(dataset).columns["cases"]) == [1, 5]
    notes = {note.code: note.message for note in dataset.notes}
    assert "Line 2 and line 4" in notes["conflicting_rows"]
    assert "line 5" in notes["repeated_row"]


def test_a_file_split_by_an_unknown_column_is_not_quietly_halved():
    rows = "".join(
        f"2024-01-{day:02},{sex},{day * size}\n" for day in range(1, 9) for sex, size in (("f", 2), ("m", 3))
    )
    assert "several rows" in refusal(f"date,sex,cases\n{rows}").cause
    assert set(read(f"date,sex,cases\n{rows}", columns={"region": "sex"}).regions) == {"f", "m"}


def test_daily_counts_under_the_header_of_a_total_are_caught():
    content = "date,cases\n" + "".join(f"2024-01-{day:02},{50 + day * 7 % 11}\n" for day in range(1, 29))
    assert "new_cases:total_cases" in refusal(content.replace("cases", "total_cases")).remedy
    assert [note.code for note in read(content).notes] == ["assumed_new_counts"]
    assert read(content).version == read(content, columns={"new_cases": "cases"}).version
    assert only(read(content, columns={"new_cases": "cases"})).columns["new_cases"][0] == 57


def test_gaps_and_falls_are_noted_and_a_missing_day_is_not_zero():
    dataset = read("date,total_cases\n2024-01-01,10\n2024-01-02,9\n2024-01-04,20\n")
    np.testing.assert_equal(only(dataset).columns["new_cases"], [np.nan, -1, np.nan, np.nan])
    assert {note.code for note in dataset.notes} == {"gap", "cumulative_fall"}


@pytest.mark.parametrize(
    "content",
    [
        "week,new_cases\n2020-W53,4\n2021W01,6\n",
        "Anno;Settimana;new cases\n2020;53;4\n2021;1;6\n",
        "year_week,new_cases\n2020-53,4\n202101,6\n",
    ],
)
def test_an_iso_week_is_dated_by_its_sunday(content):
    dataset = read(content)
    assert (only(dataset).start, only(dataset).end) == (date(2021, 1, 3), date(2021, 1, 10))
    assert [note.code for note in dataset.notes] == ([] if "W53" in content else ["assumed_weeks"])


def test_populations_come_from_the_file_the_option_or_italy():
    assert only(read("date,cases,population\n2024-01-01,1,500\n")).population == 500
    assert only(read("date,cases\n2024-01-01,1\n", population=700)).population == 700
    lombardia = only(read("date,region,cases\n2024-01-01,LOMBARDY,1\n"))
    assert (lombardia.region, lombardia.population) == ("Lombardia", 10_027_602)


def test_one_missing_term_of_cases_is_derived():
    assert only(read("date,cases,recovered,deaths\n2024-01-01,10,3,1\n")).columns["active"][0] == 6


@pytest.mark.parametrize("given", ["P.A. Trento", "trento", "TRENTINO", "22"])
def test_a_region_is_found_by_any_name_or_its_code(given):
    assert find_region(given, ["Lazio", "P.A. Trento"]) == "P.A. Trento"


def _bomb():
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 200_000)
    return out.getvalue()


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("max_rows", 5, CLEAN.encode()),
        ("max_rows", 5, json.dumps(RECORDS).encode()),
        ("max_columns", 3, CLEAN.encode()),
        ("max_region_days", 11, CLEAN.encode()),
        ("max_xlsx_bytes", 100_000, _bomb()),
        ("max_json_depth", 20, b"[" * 100_000),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_limit_names_itself(limit, value, content):
    with pytest.raises(InputError, match=limit):
        read_dataset(content, limits=Limits(**{limit: value}))
