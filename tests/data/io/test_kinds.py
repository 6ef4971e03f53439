"""Shares, covariates, and the names of places."""

from datetime import date, timedelta

import pytest

from epifit.support.errors import InputError
from tests.support.files import appended, notes, read, reported, sundays

WEEKS = sundays(date(2025, 1, 5), 8)


def one_series(header, value):
    return [("date", header), *((day, value) for day in WEEKS)]


@pytest.mark.parametrize(
    ("header", "value", "kind"),
    [
        ("pct_positive", 12.5, "percent"), ("% of visits", 0.4, "percent"), ("Positivity", 12, "percent"),
        ("Positivity", 0.12, "proportion"), ("Tested", "12%", "percent"), ("Percent of capacity", 130, "stock"),
        ("Rainfall", 30, "covariate"), ("Mobility", -12, "covariate"), ("Strain A", 3, "count"),
    ],
)  # fmt: skip
def test_a_header_and_its_values_suggest_the_kind(header, value, kind):
    rows = [(*row, "new_cases" if row[0] == "date" else 5) for row in one_series(header, value)]
    dataset = read(rows, columns=f"own:{header}")
    assert dataset.measures["own"].kind == kind and "assumed_kind" in notes(dataset)


def test_a_share_outside_its_range_is_refused_with_its_line():
    with pytest.raises(InputError, match=r"Line 2 has 12 for own.*`kinds=own:percent`"):
        read(one_series("own", 12), kinds="own:proportion")


def test_shares_are_not_added_up():
    rows = [("date", "age", "percent"), *((day, age, 40) for day in WEEKS for age in "ab")]
    with pytest.raises(InputError, match="cannot be added up"):
        read(rows, sum=True)


def test_a_covariate_can_run_on_and_is_averaged_over_strata():
    rows = [(day, age, 5 if day < WEEKS[6] else "", -3.5) for day in WEEKS for age in "ab"]
    dataset = read([("date", "age", "new_cases", "frost"), *rows], kinds="frost:covariate", sum=True)
    series = dataset.regions["all"]
    assert (dataset.end, series.latest("new_cases"), "frost" in series.reports) == (WEEKS[5], 10, False)
    assert list(series.covariates["frost"].values) == [-3.5] * 8
    assert len(dataset.seen("all", end=WEEKS[3]).covariates["frost"].days) == 4
    assert appended(dataset, [("date", "frost"), (WEEKS[-1], 1)], kinds="frost:covariate").version != dataset.version


@pytest.mark.parametrize(
    "header",
    [
        ("date", "rainfall", "Year", "Ill"),
        ("date", "meanTemperature", "Jaar", "Ill"),
        ("When", "rain_mm", "year", "Ill"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"sum": True}])
def test_no_remedy_offers_rainfall_or_a_year_as_the_cases(header, options):
    def said(width):
        try:
            return str(notes(read([header[:width], *((day, 30, 2025, 7)[:width] for day in WEEKS)], **options)))
        except InputError as error:
            return error.remedy

    assert "`columns=new_cases:Ill`" in said(4) and "`columns=new_cases:Header`" in said(3)


def test_rainfall_and_a_year_are_no_regions():
    rows = [("date", "year", "rainfall", "North", "South"), *((day, 2025, 30, 5, 6) for day in WEEKS)]
    assert set(read(rows, series="new_cases").regions) == {"North", "South"}


@pytest.mark.parametrize("name", ["Italy", "IT", "Piedmont"])
def test_a_file_of_other_places_keeps_its_own_names(name):
    def countries(*names, day=WEEKS[0]):
        return [("date", "country", "new_cases"), *((day, each, 5) for each in names)]

    dataset = read(countries(name, "France", "Spain"))
    alias = "Piemonte" if name == "Piedmont" else "Italia"
    assert (set(dataset.regions), dataset.find(alias)) == ({name, "France", "Spain"}, name)
    later = appended(dataset, countries(alias, day=WEEKS[0] + timedelta(days=7)))
    assert [region for region, _ in reported(later)].count(name) == 2
