"""One table, written in the shapes that publishers use, gives one dataset."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epifit.support.errors import InputError
from tests.support.files import mmwr, read, reported, workbook


def shapes(table):
    """`table` has a count by region and Saturday."""
    regions, days = (sorted({key[part] for key in table}) for part in (0, 1))
    long = [(day, region, count) for (region, day), count in table.items()]
    head = ("date", "region", "new_cases")
    yield [head, *long], {}
    yield [("Week starting", "Bundesland", "Fallzahl"), *((d - timedelta(days=6), r, n) for d, r, n in long)], {}
    yield [head, *((d - timedelta(days=6), r, n) for d, r, n in long)], {"dated_by": "start"}
    yield [("MMWR year", "MMWR week", *head[1:]), *((*mmwr(d), r, n) for d, r, n in long)], {}
    for form in ("{}-W{:02}", "{}{:02}", "{}-{:02}"):
        yield [("week", *head[1:]), *((form.format(*mmwr(d)), r, n) for d, r, n in long)], {"weeks": "mmwr"}
    by_date = [("place", *days), *((r, *(table[r, d] for d in days)) for r in regions)]
    yield by_date, {"series": "new_cases"}
    yield workbook(by_date), {"series": "new_cases"}
    yield [("date", *regions), *((d, *(table[r, d] for r in regions)) for d in days)], {"series": "new_cases"}
    parts = [(d, r, part, age) for d, r, n in long for age, part in (("young", n // 3), ("old", n - n // 3))]
    yield [(*head, "age"), *parts], {"sum": True}
    strata = [(*head, "age"), *parts, *((*row, "All ages") for row in long)]
    yield strata, {"where": "age:all ages"}
    yield strata, {"where": ["age:young", "age:old"], "sum": True}
    yield (
        json.dumps([dict(zip(strata[0], map(str, row), strict=True)) for row in strata[1:]]),
        {"where": {"age": "All ages"}},
    )
    yield [("date", "region", "sex"), *((d, r, "fm"[k % 2]) for d, r, n in long for k in range(n))], {"sum": True}
    first_reports = [(d + timedelta(days=3), d, r, n + 7) for d, r, n in long]
    yield [("as_of", *head), *((d + timedelta(days=10), d, r, n) for d, r, n in long), *first_reports], {}


@given(
    first=st.integers(0, 400),
    counts=st.lists(st.tuples(st.integers(1, 9), st.integers(0, 9)), min_size=4, max_size=9),
)
def test_every_shape_gives_the_same_weekly_counts(first, counts):
    saturdays = [date(2019, 12, 7) + timedelta(weeks=first + week) for week in range(len(counts))]
    counts[0] = (counts[0][0], 1)
    table = {
        (r, day): pair[k] for day, pair in zip(saturdays, counts, strict=True) for k, r in enumerate(("Aa", "Bb, b"))
    }
    for rows, options in shapes(table):
        dataset = read(rows, **options)
        assert reported(dataset) == table, options
        assert {series.reports["new_cases"].period for series in dataset.regions.values()} == {"week"}


PUBLISHERS = {
    "WHO": (
        "Date_reported,Country_code,Country,WHO_region,New_cases,Cumulative_cases",
        "{d},NA,Aa,AFR,{n},{t}",
        "cases",
    ),
    "FluNet": (
        "WHOREGION,COUNTRY_CODE,COUNTRY_AREA_TERRITORY,ISO_WEEKSTARTDATE,ISO_YEAR,ISO_WEEK,INF_ALL",
        "E,AAA,Aa,{m},{y},{w},{n}",
        "flu_detections",
    ),
    "ECDC": (
        "dateRep,day,month,year,cases,countriesAndTerritories,popData2020",
        "{d:%d/%m/%Y},1,1,{y},{n},Aa,900",
        "new_cases",
    ),
    "ERVISS": (
        "survtype,countryname,yearweek,indicator,age,value",
        "x,Aa,{y}-W{w:02},ILIconsultationrate,total,{n}",
        "ili",
    ),
    "OWID": ("iso_code,continent,location,date,total_cases,icu_patients", "AAA,Asia,Aa,{d},{t},{n}", "intensive_care"),
    "NHSN": ("Week Ending Date,Geographic aggregation,Total Influenza Admissions", "{d},Aa,{n}", "flu_admissions"),
    "RKI": (
        "Meldewoche,Region,Region_Id,Altersgruppe,Fallzahl,Inzidenz",
        "{y}-W{w:02},Aa,01,00+,{n},0.25",
        "new_cases",
    ),
    "UKHSA": (
        "geography_type,geography,metric,epiweek,date,metric_value",
        "Nation,Aa,flu_testing_positivityByWeek,{w},{m},{n}",
        "value",
    ),
    "hub": ("target_end_date,location,location_name,target,observation", "{d},01,Aa,wk inc flu hosp,{n}", "admissions"),
    "French": ("semaine;région;nouveaux cas", "{y}-S{w:02};Aa;{n}", "new_cases"),
    "Spanish": ("año,semana,provincia,num_casos", "{y},{w},Aa,{n}", "new_cases"),
}


@pytest.mark.parametrize("publisher", PUBLISHERS)
def test_a_publishers_headers_need_no_option(publisher):
    header, form, name = PUBLISHERS[publisher]
    sundays, counts = [date(2024, 1, 7) + timedelta(weeks=week) for week in range(8)], [9, 4, 12, 7, 15, 6, 20, 11]
    rows = (
        form.format(d=day, m=day - timedelta(days=6), y=2024, w=week + 1, n=counts[week], t=sum(counts[: week + 1]))
        for week, day in enumerate(sundays)
    )
    expected = np.cumsum(counts) if name == "cases" else counts
    assert reported(read("\n".join([header, *rows])), name) == {
        ("Aa", d): n for d, n in zip(sundays, expected, strict=True)
    }


def test_the_answer_says_how_each_column_was_read():
    dataset = read("Date,FIPS,State,Beds,Colour\n2024-01-01,06,Aa,3,red\n", kinds="beds:stock")
    assert [(each.header, each.role) for each in dataset.reading.columns] == [
        ("Date", "date"), ("State", "region"), ("FIPS", "code"), ("Beds", "beds"),
    ]  # fmt: skip
    assert (dataset.reading.unread, dataset.series[0].kind, dataset.find("06")) == (["Colour"], "stock", "Aa")


STRATA = [
    ("date", "Age group", "new_cases"),
    *((f"2024-01-0{d}", age, d + len(age)) for d in range(1, 7) for age in ("all", "young")),
]


@pytest.mark.parametrize(
    ("rows", "options", "pasted"),
    [
        (STRATA, {}, "where=Age group:all"),
        (STRATA, {"sum": True}, "where=Age group:all"),
        ("date,note,Ill people\n2024-01-01,ok,3\n", {}, "columns=new_cases:Ill people"),
        ("note,When,new_cases\nok,2024-01-01,3\n", {}, "columns=date:When"),
        ("date,new_cases\n2024-01-01,<5\n2024-01-02,7\n", {}, "missing=<5"),
        ("year,week,new_cases\n2025,53,1\n", {}, "weeks=mmwr"),
        ("date,new_cases\n2025-40,1\n", {}, "columns=week:date"),
        ("place,2024-01-01,2024-01-02\nAa,1,2\n", {}, "series=cases"),
        ("date,cases\n2024-01-01,1\n", {"kinds": "cases:count"}, "columns=new_cases:cases"),
    ],
)
def test_a_refusal_gives_an_option_that_can_be_pasted(rows, options, pasted):
    with pytest.raises(InputError) as caught:
        read(rows, **options)
    assert f"`{pasted}`" in caught.value.remedy
    assert read(rows, **dict([pasted.split("=", 1)])).regions


def test_a_sum_with_a_missing_part_is_missing_and_a_revised_part_keeps_the_others():
    rows = "as_of,date,age,new_cases\n" + "\n".join(
        f"2024-01-{out},2024-01-0{day},{age},{n}"
        for out, day, age, n in [(10, 1, "a", 1), (10, 1, "b", 2), (11, 1, "a", 5), (10, 2, "a", 1), (10, 2, "b", "")]
    )
    dataset = read(rows, sum=True)
    assert reported(dataset) == {("all", date(2024, 1, 1)): 7}
    assert dataset.seen("all", as_of=date(2024, 1, 10)).latest("new_cases") == 3
    assert "partial_sum" in {note.code for note in dataset.notes}


def test_a_workbooks_error_cell_and_far_corner_are_refused():
    with pytest.raises(InputError, match="Row 3 has '#DIV/0!'"):
        read(workbook([("date", "cases"), ("2024-01-01", 1), ("2024-01-02", "#DIV/0!")]))
    with pytest.raises(InputError, match="max_xlsx_bytes"):
        read(workbook([("date", "cases"), *[()] * 9000, [*[None] * 3000, 1]]))
