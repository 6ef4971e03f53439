"""Reports that add up over their publications, and periods that have no row."""

from datetime import date, timedelta

import numpy as np
import pytest

from epifit.support.errors import InputError
from tests.support.files import appended, month_ends, notes, read, reported, sundays

WEEKS = sundays(date(2025, 1, 5), 12)
PARTS = (120, 300, 150, 20)  # by delay
LONG = ("date", "as_of", "new_cases")


def cells(parts=PARTS):
    """The week, the day of publication and the increment, as far as they are out."""
    return [
        (day, day + timedelta(weeks=k), part)
        for day in WEEKS
        for k, part in enumerate(parts)
        if day + timedelta(weeks=k) <= WEEKS[-1]
    ]


def sums(parts=PARTS):
    return {("all", day): sum(parts[: len(WEEKS) - number]) for number, day in enumerate(WEEKS)}


def wide(headers, parts=PARTS, blank=""):
    rows = (
        (day, *(part if number + k < len(WEEKS) else blank for k, part in enumerate(parts)))
        for number, day in enumerate(WEEKS)
    )
    return [("date", *headers), *rows]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([LONG, *cells()], {"revisions": "add"}),
        ([LONG, *cells()], {}),
        ([(*LONG, "age"), *((d, a, n // 2, age) for d, a, n in cells() for age in "ab")], {"sum": True}),
        ([("reference_date", "report_date", "count"), *cells()], {"series": "new_cases"}),
        (wide(["value_0w", "value_1w", "value_2w", "value_>2w"]), {}),
        (wide(["d0", "d1", "d2", "d3"], blank=0), {"series": "new_cases"}),
    ],
)
def test_a_triangle_of_increments_adds_up_and_keeps_its_past(rows, options):
    dataset = read(rows, **options)
    assert reported(dataset) == sums()
    assert list(dataset.seen("all", as_of=WEEKS[2]).reports["new_cases"].values) == [570, 420, 120]


def test_guessed_increments_get_a_note_and_the_option_overrides_it():
    assert "`revisions=replace`" in notes(read([LONG, *cells()]))["assumed_increments"]
    assert reported(read([LONG, *cells()], revisions="replace"))["all", WEEKS[0]] == PARTS[-1]


@pytest.mark.parametrize(
    "shape", [lambda parts: [LONG, *cells(parts)], lambda parts: wide(["d0", "d1", "d2", "d3"], parts)]
)
def test_values_that_settle_are_not_added_up(shape):
    assert reported(read(shape((120, 420, 570, 590))))["all", WEEKS[0]] == 590


def test_an_increment_with_no_row_is_0():
    dataset = read([LONG, *cells((5, 30)), (WEEKS[0] - timedelta(weeks=1), WEEKS[1], 9)], revisions="add")
    assert list(dataset.seen("all", as_of=WEEKS[0]).reports["new_cases"].values) == [0, 5]


def test_appended_increments_add_once_and_need_their_option():
    early, late = ([LONG, *(cell for cell in cells() if (cell[1] > WEEKS[8]) == new)] for new in (False, True))
    held = read(early, revisions="add")
    once = appended(held, late, revisions="add")
    assert reported(once) == reported(appended(once, late, revisions="add")) == sums()
    assert reported(appended(held, [LONG, *cells()], revisions="add")) == sums()
    with pytest.raises(InputError, match="`revisions=add`"):
        appended(
            held,
            [LONG, *(cell for cell in cells() if cell[1] == WEEKS[9] and cell[0] < WEEKS[9]), (WEEKS[5], WEEKS[9], 3)],
        )


def test_newly_reported_cases_are_added_to_a_list():
    listed = [(day, out) for day, out, count in cells((2, 3, 1)) for _ in range(count)]
    early, late = ([LONG[:2], *(case for case in listed if (case[1] > WEEKS[8]) == new)] for new in (False, True))
    assert reported(appended(read(early, sum=True), late, sum=True)) == sums((2, 3, 1))


@pytest.mark.parametrize("order", [1, -1])
def test_cases_with_no_onset_are_left_out_and_counted(order):
    rows = [("onset_date", "sex"), *((day, "f") for day in WEEKS), ("", "m"), ("NA", "m"), ("", "f"), (WEEKS[0], "m")]
    dataset = read([row[::order] for row in rows], sum=True)
    assert sum(reported(dataset).values()) == 13 and "3 of 16 rows" in notes(dataset)["undated_rows"]


@pytest.mark.parametrize(
    "days",
    [[date(2024, 1, 1) + timedelta(days=day) for day in range(12)], WEEKS, month_ends(12)],
    ids=["day", "week", "month"],
)
def test_left_out_zeros_are_hinted_at_and_filled_in(days):
    counts = {"a": [1, 0, 0, 2, 1, 0, 1, 0, 0, 0, 3, 1], "b": [0, 0, 1, 1, 0, 0, 0, 2, 0, 0, 0, 0]}
    table = {(region, day): count for region, own in counts.items() for day, count in zip(days, own, strict=True)}
    rows = [("region", "date", "new_cases"), *((*key, count) for key, count in table.items() if count)]
    assert "`absent=zero`" in notes(read(rows))["zeros_left_out"]
    filled = read(rows, absent="zero")
    assert reported(filled) == table and "gap" not in notes(filled)


def test_large_counts_with_gaps_get_no_hint_and_a_level_is_not_filled():
    rows = [("date", "new_cases", "hospitalized"), *((day, 80, 9) for day in np.delete(WEEKS, [3, 7]))]
    assert "zeros_left_out" not in notes(read(rows))
    assert set(reported(read(rows, absent="zero"), "hospitalized").values()) == {9}


def test_the_same_weeks_under_another_weekday_are_not_appended():
    held = read([("date", "new_cases"), *((day, 80) for day in WEEKS)])
    with pytest.raises(InputError, match="Sunday, and this file's on Saturday"):
        appended(held, [("date", "new_cases"), *((day - timedelta(days=1), 80) for day in WEEKS[-3:])])
