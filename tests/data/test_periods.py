"""What a row covers, and what is missing and not 0."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.files import read, reported

FIRST = date(2023, 1, 1)
WEEKS = list(range(0, 140, 7))


def file_of(offsets, values, header="new_cases"):
    return [
        ("date", header),
        *((FIRST + timedelta(days=int(day)), value) for day, value in zip(offsets, values, strict=True)),
    ]


@pytest.mark.parametrize(
    ("offsets", "spans", "code"),
    [
        ([*WEEKS[:9], 65, *WEEKS[10:]], [7] * 20, "stray_date"),
        ([*WEEKS, *(300 + day for day in WEEKS)], [7] * 40, "gap"),
        ([*range(30), *range(36, 80, 7)], [1] * 30 + [7] * 7, "assumed_period"),
        ([*range(30), 36], [1] * 30 + [7], "assumed_period"),
        ([*WEEKS, *range(134, 160)], [7] * 20 + [1] * 26, "assumed_period"),
        ([0, 14, 28, 42, 70, 84], [14] * 6, "assumed_period"),
        ([day for day in range(2, 60) if day % 7 not in (0, 6)], None, "assumed_period"),
    ],
    ids=["stray date", "missing season", "switch", "fresh switch", "to daily", "fortnights", "weekdays"],
)
def test_a_steady_hundred_a_day_is_read_as_that(offsets, spans, code):
    spans = np.diff(offsets, prepend=offsets[0] - 1) if spans is None else np.array(spans)
    dataset = read(file_of(offsets, 100 * spans))
    np.testing.assert_equal(dataset.regions["all"].reports["new_cases"].spans, spans)
    assert code in {note.code for note in dataset.notes}


def test_days_with_no_row_are_missing_where_the_next_row_is_no_larger():
    offsets = [day for day in range(60) if day % 7 not in (0, 6)]
    dataset = read(file_of(offsets, [100] * len(offsets)))
    assert set(dataset.regions["all"].reports["new_cases"].spans) == {1}
    assert any("`period=since_previous`" in note.message for note in dataset.notes)


@pytest.mark.parametrize("written", ["{:%Y-%m-%d}", "{:%Y-%m}", "{:%b %Y}", "{:%m/%Y}"])
def test_a_month_is_served_by_its_last_day(written):
    dataset = read([("date", "new_cases"), *((written.format(date(2024, month, 1)), 5) for month in (1, 2, 3))])
    assert [day for _, day in reported(dataset)] == [date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 31)]
    assert list(dataset.regions["all"].reports["new_cases"].spans) == [31, 29, 31]


def test_weekly_values_in_daily_rows_beside_a_flat_total_are_weeks():
    rows = [(FIRST + timedelta(days=day), "" if day % 7 else 70, 70 * (day // 7 + 1)) for day in range(40)]
    reports = read([("date", "new_cases", "cumulative_cases"), *rows]).regions["all"].reports["new_cases"]
    assert (reports.period, set(reports.values)) == ("week", {70})


@pytest.mark.parametrize("after", ["zero", "frozen", "subtracted"])
def test_a_series_that_is_given_up_corrupts_no_other(after):
    def row(day):
        cases, recovered = 1000 + 50 * day, 50 * day if day < 30 else 1450 * (after == "frozen")
        return FIRST + timedelta(days=day), cases, 0, recovered, cases - recovered

    rows = [("date", "cases", "deaths", "recovered", "active"), *map(row, range(90))]
    dataset = read(rows if after == "subtracted" else [each[:4] for each in rows])
    assert set(reported(dataset, "active").values()) == {1000}
    assert "series_given_up" in {note.code for note in dataset.notes}


def test_a_note_that_holds_for_many_regions_is_one_note():
    rows = [(FIRST + timedelta(days=day), f"R{n}", 1) for n in range(53) for day in range(70) if day != n + 2]
    (note,) = read([("date", "region", "new_cases"), *rows]).notes
    assert (note.code, len(note.regions)) == ("gap", 53)
