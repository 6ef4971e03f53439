"""A column of groups, read as a series for each."""

from datetime import date

import pytest

from epifit.support.errors import InputError
from tests.support.files import appended, notes, read, reported

DAYS = [date(2025, 1, day) for day in range(1, 7)]
AGES = {"0 – 14": 1, "15-64 years": 10, "65+": 100}
HEADER = ["date", "region", "Age", "new_cases"]
ROWS = [[day, region, age, size * day.day] for day in DAYS for region in "AB" for age, size in AGES.items()]


def values(dataset, name, region="A"):
    return [value for (own, _), value in reported(dataset, name).items() if own == region]


def test_each_group_has_its_series_beside_their_sum():
    dataset = read([HEADER, *ROWS], split="age")
    assert [each.name for each in dataset.series if each.name.startswith("new_")] == [
        "new_cases", "new_cases.0-14", "new_cases.15-64_years", "new_cases.65+",
    ]  # fmt: skip
    assert values(dataset, "new_cases.65+") == [100, 200, 300, 400, 500, 600]
    assert reported(dataset) == reported(read([HEADER, *ROWS], sum=True))
    assert dataset.reading.unread == [] and list(dataset.regions) == ["A", "B"]


def test_a_row_for_all_ages_is_the_whole():
    dataset = read([HEADER, *ROWS, *([day, region, "All ages", 999] for day in DAYS for region in "AB")], split="Age")
    assert set(values(dataset, "new_cases")) == {999} and len(dataset.measures) == 4


def test_a_missing_group_leaves_a_gap_in_the_sum_unless_it_means_zero():
    rows = [HEADER, *(row for row in ROWS if row[:3] != [DAYS[2], "A", "65+"])]
    assert values(read(rows, split="age"), "new_cases") == [111, 222, 444, 555, 666]
    assert values(read(rows, split="age", absent="zero"), "new_cases") == [111, 222, 33, 444, 555, 666]


def test_a_list_of_cases_is_counted_by_group_on_every_day():
    cases = [[DAYS[0], "old"], [DAYS[0], "old"], [DAYS[1], ""], [DAYS[2], "young"], [DAYS[4], "old"]]
    dataset = read([["onset", "age"], *cases], split="age", sum=True, period="day", columns={"date": "onset"})
    assert values(dataset, "new_cases.young", "all") == [0, 0, 1, 0, 0]
    assert values(dataset, "new_cases.unknown", "all") == [0, 1, 0, 0, 0]
    assert values(dataset, "new_cases", "all") == [2, 1, 1, 0, 1]


def test_populations_add_up_a_common_covariate_is_the_regions_and_shares_have_no_sum():
    rows = [[*row, 1000 * AGES[row[2]], row[0].day / 2, AGES[row[2]] / 2] for row in ROWS]
    kinds = {"rain": "covariate", "positivity": "percent"}
    region = read([[*HEADER, "population", "rain", "positivity"], *rows], split="age", kinds=kinds).regions["A"]
    assert region.population == 111_000 and list(region.covariates) == ["rain"]
    assert "positivity.65+" in region.reports and "positivity" not in region.reports


def test_a_revision_of_one_group_revises_the_sum():
    held = read([HEADER, *ROWS], split="age")
    revised = appended(held, [HEADER, [DAYS[5], "A", "65+", 700]], split="age")
    assert values(revised, "new_cases")[-2:] == [555, 766] and values(revised, "new_cases", "B")[-1] == 666
    assert revised.seen("A", as_of=date(2025, 2, 1)).latest("new_cases") == 666


def test_a_note_names_the_true_region():
    dataset = read([HEADER, *ROWS, ROWS[0]], split="age")
    assert [each.region for each in dataset.notes if each.code == "repeated_row"] == ["A"]
    assert notes(dataset)["repeated_row"].startswith("0-14: ")


@pytest.mark.parametrize(
    ("rows", "options", "said"),
    [
        (ROWS, {}, "`split=Age`"),
        (ROWS, {"split": "ages"}, "no column 'ages'"),
        ([[DAYS[0], "A", age, 1] for age in range(99)], {"split": "age"}, "99 groups under 'Age' is over the limit"),
    ],
)
def test_refusals(rows, options, said):
    with pytest.raises(InputError, match=said):
        read([HEADER, *rows], **options)
