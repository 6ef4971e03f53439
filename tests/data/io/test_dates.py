"""Each row is served by the day on which its period really ends."""

import io
import random
import re
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from epifit.support.errors import InputError
from tests.support.files import mmwr, month_ends, notes, read, reported, sundays, workbook


def numbered(days):
    """What a file gives if its rows hold 100, 101 and so on."""
    return {("all", day): 100 + number for number, day in enumerate(days)}


def file_of(header, cells):
    return [(*header, "new_cases"), *((*each, 100 + number) for number, each in enumerate(cells))]


@pytest.mark.parametrize("start", [21, 27, 36, 40])
@pytest.mark.parametrize("weeks", [52, 70, 157])
@pytest.mark.parametrize("order", [1, -1])
def test_a_season_begins_where_the_file_shows(start, weeks, order):
    days = sundays(date.fromisocalendar(2019, start, 7), weeks)
    labels = [
        (f"{year - (week < start)}/{(year - (week < start) + 1) % 100}", week)
        for year, week, _ in map(date.isocalendar, days)
    ]
    header, *rows = file_of(("season", "week"), labels)
    assert reported(read([header, *rows[::order]])) == numbered(days)


def test_a_season_of_months_can_begin_in_october():
    days = month_ends(33)[9:]
    labels = [(f"{day.year - (day.month < 10)}-{day.year + (day.month >= 10)}", f"{day:%B}") for day in days]
    assert reported(read(file_of(("season", "month"), labels))) == numbered(days)


def test_shuffled_winters_need_no_note_and_a_whole_season_by_week_number_gets_one():
    days = [day for day in sundays(date(2021, 10, 10), 85) if not 20 < day.isocalendar().week < 40]
    header, *rows = file_of(("season", "week"), [(f"{d.year - (d.month < 7)}/99", d.isocalendar().week) for d in days])
    random.Random(0).shuffle(rows)
    winters = read([header, *rows])
    assert reported(winters) == numbered(days) and "assumed_season_start" not in notes(winters)
    assert "assumed_season_start" in notes(read(file_of(header[:2], [("2023/24", week) for week in range(1, 53)])))


@pytest.mark.parametrize("weekday", [0, 6], ids=["the year of its Sunday", "the year of its Monday"])
@pytest.mark.parametrize("form", ["{},{}", "{}-W{:02}"])
def test_a_week_around_new_year_is_put_between_its_neighbours(weekday, form):
    days = sundays(date(2019, 6, 2), 300)
    lines = (form.format((day - timedelta(days=weekday)).year, day.isocalendar().week) for day in days)
    header = "year,week" if "," in form else "week"
    dataset = read("\n".join([f"{header},new_cases", *(f"{line},{100 + k}" for k, line in enumerate(lines))]))
    assert reported(dataset) == numbered(days) and "week_year_corrected" in notes(dataset)


def test_week_52_of_the_next_year_is_found_in_rows_sorted_by_their_labels():
    days = sundays(date(2022, 6, 5), 52)
    header, *rows = file_of(("year", "week"), [(day.year, day.isocalendar().week) for day in days])
    assert reported(read([header, *sorted(rows)])) == numbered(days)


def test_whole_years_of_several_regions_are_left_alone():
    rows = [(region, 2023, week, 5) for region in "abc" for week in range(1, 53)]
    dataset = read([("region", "year", "week", "new_cases"), *rows])
    assert dataset.end == date(2023, 12, 31) and "week_year_corrected" not in notes(dataset)


def midnight(day, zone):
    return datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(zone)).astimezone(UTC)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Bangkok", "Asia/Kolkata", "Pacific/Auckland", "America/Lima"])
@pytest.mark.parametrize("written", [lambda at: f"{at:%Y-%m-%dT%H:%M:%S}.000Z", lambda at: int(1000 * at.timestamp())])
def test_local_midnights_in_utc_keep_their_dates(zone, written):
    days = [date(2024, 3, 20) + timedelta(days=day) for day in range(30)]
    rows = file_of(["date"], [[written(midnight(day, zone))] for day in days])
    guessed, told = read(rows), read(rows, timezone=zone)
    assert reported(guessed) == reported(told) == numbered(days)
    assert ("assumed_timezone" in notes(guessed), notes(told)) == (zone != "America/Lima", {})


@pytest.mark.parametrize("time", ["T12:00:00Z", "T17:00:00", "T00:00:00+07:00", "T17:{:02}:00Z"])
def test_other_times_of_day_move_no_date(time):
    days = [date(2024, 3, 1) + timedelta(days=day) for day in range(20)]
    assert reported(read(file_of(["date"], [[f"{day}{time.format(day.day)}"] for day in days]))) == numbered(days)


def test_a_zone_that_does_not_exist_is_named():
    with pytest.raises(InputError, match="no time zone 'Asia/Nowhere'"):
        read("date,new_cases\n2024-01-01,1\n", timezone="Asia/Nowhere")


@pytest.mark.parametrize(
    ("header", "label"),
    [("week_ending", str), ("week_start", lambda day: day - timedelta(days=6)), ("week", "{:%G-W%V}".format)],
)
def test_a_report_date_beside_a_week_is_its_publication(header, label):
    days = sundays(date(2024, 1, 7), 8)
    dataset = read(file_of(("report_date", header), [(day + timedelta(days=4), label(day)) for day in days]))
    assert reported(dataset) == numbered(days) and len(dataset.publications) == 8


def test_daily_rows_that_also_name_their_week_stay_daily():
    days = [date(2024, 1, 1) + timedelta(days=day) for day in range(21)]
    rows = file_of(("report_date", "week_ending"), [(day, day + timedelta(days=6 - day.weekday())) for day in days])
    assert reported(read(rows)) == numbered(days)


def test_an_epidemiological_week_ends_on_saturday_and_says_so():
    days = sundays(date(2024, 10, 5), 20)
    rows = file_of(["week"], [["{}EW{:02}".format(*mmwr(day))] for day in days])
    assert reported(read(rows)) == numbered(days) and "`weeks=iso`" in notes(read(rows))["assumed_weeks"]
    assert read(rows, weeks="iso").regions["all"].start == date(2024, 10, 6)


@pytest.mark.parametrize("options", [{}, {"sum": True}])
@pytest.mark.parametrize("times", [("17:30", "09:00"), ("09:00-05:00", "12:00Z"), ("1:00 PM", "11:00 AM")])
def test_of_two_publications_on_one_day_the_later_stands(times, options):
    rows = [(f"2024-01-09 {time}", "2024-01-07", value) for time, value in zip(times, (50, 40), strict=True)]
    assert reported(read([("as_of", "date", "new_cases"), *rows], **options)) == {("all", date(2024, 1, 7)): 50}


WEEKS, MONTHS = sundays(date(2024, 1, 7), 9), month_ends(15)


@pytest.mark.parametrize(
    ("header", "cells", "days"),
    [
        (("start", "end"), [(day - timedelta(days=6), day) for day in WEEKS], WEEKS),
        (("To", "From"), [(f"{day:%d/%m/%Y}", f"{day.replace(day=1):%d/%m/%Y}") for day in MONTHS], MONTHS),
        (("start_date", "end_date"), [(day - timedelta(days=6), day + timedelta(days=1)) for day in WEEKS], WEEKS),
        (("time_period",), [[f"{day - timedelta(days=6)}/{day}"] for day in WEEKS], WEEKS),
        (("time_period",), [[f"{day:%Y-%m}"] for day in MONTHS], MONTHS),
        (("month",), [[f"{day:%b-%y}"] for day in MONTHS], MONTHS),
        (("date",), [[f"01.{day:%m.%Y}"] for day in MONTHS[:11]], MONTHS[:11]),
        (("date",), [[f"{day:%m}/01/{day:%Y}"] for day in MONTHS], MONTHS),
    ],
)
def test_ordinary_ways_to_write_a_period(header, cells, days):
    assert reported(read(file_of(header, cells))) == numbered(days)


def test_periods_of_uneven_length_keep_their_days_and_overlapping_ones_are_refused():
    ends = [date(2024, 1, 1) + timedelta(days=day) for day in (0, 4, 5, 15, 18, 25)]
    cells = [(before + timedelta(days=1), end) for before, end in zip(ends, ends[1:], strict=False)]  # noqa: RUF007
    spans = read(file_of(("start", "end"), cells)).regions["all"].reports["new_cases"].spans
    assert list(spans[1:]) == [1, 10, 3, 7]
    with pytest.raises(InputError, match="overlap"):
        read(file_of(("start", "end"), [(end - timedelta(days=6), end) for end in ends]))


def test_days_with_no_year_are_not_taken_for_months():
    with pytest.raises(InputError, match="no year"):
        read(file_of(["date"], [[f"Jan-{day}"] for day in range(20, 31)]))


def test_excels_serial_dates_can_be_headers():
    serials = [(day - date(1899, 12, 30)).days for day in WEEKS]
    dataset = read([("place", *serials), ("all", *range(100, 109))], series="new_cases")
    assert reported(dataset) == numbered(WEEKS)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"</worksheet>", b'<pageSetup firstPageNumber="4294967295"/></worksheet>'),
        (b"</sheetData>", b'<row r="1048576" ht="20" customHeight="1"/></sheetData>'),
        (b"</sheetData>", b'<row r="1048576"><c r="A1048576" s="0"/></row></sheetData>'),
        (b"</row>", b'<c r="XFD1" s="0"/></row>'),
    ],
)
def test_a_workbooks_formatting_takes_no_room(old, new):
    with zipfile.ZipFile(io.BytesIO(workbook(file_of(["date"], [[day] for day in WEEKS])))) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in parts[sheet]
    parts[sheet] = re.sub(rb'ref="A1:\w+"', b'ref="A1:XFD1048576"', parts[sheet]).replace(old, new, 1)
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    assert reported(read(out.getvalue())) == numbered(WEEKS)
