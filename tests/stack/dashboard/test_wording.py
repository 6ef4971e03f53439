"""Axes, cells and errors say what a reader needs, on files whose names and numbers are awkward."""

import re

import numpy as np
import pytest

from tests.support.browser import drop, press
from tests.support.seasons import as_csv, winters

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api", reason="Playwright is absent: make test-all installs it").expect
expect.set_options(timeout=30_000)


def one_series(header):
    """A year of weeks, with values from 0 to 30 under that header."""
    frame = winters(regions=["all"], years=1)
    values = 30 * frame.admissions / frame.admissions.max()
    return frame[["date"]].assign(**{header: values.round(1)})


@pytest.mark.parametrize(
    ("header", "kind", "axis"),
    [
        ("value", "rate", "Rate per week"),
        ("value", "percent", "Percentage"),
        ("positivity", "percent", "Percent"),
        ("ili", "percent", "ILI, in %"),
    ],
)
def test_an_axis_says_once_what_its_values_are(page, header, kind, axis):
    drop(page, f"{header}-as-{kind}.csv", as_csv(one_series(header)))
    page.get_by_label(f"Kind of {header}").select_option(kind)
    expect(page.get_by_role("img", name=re.compile(rf"^{axis}(\.|$)"))).to_be_visible()


def test_a_rise_from_0_is_given_as_a_range_and_not_as_a_percentage(page, site):
    frame = one_series("ili")
    frame.loc[frame.index[-1], "ili"] = 0
    site.client.put("/datasets/from-zero", content=as_csv(frame)).raise_for_status()
    page.goto("/#/?dataset=from-zero")
    table = page.get_by_role("region", name="Regions")
    expect(table).to_contain_text("Rising")
    expect(table).to_contain_text(re.compile(r"[\d.]+ to [\d.]+"))
    expect(page.get_by_role("main")).not_to_contain_text(re.compile(r"\+[\d,]+%"))


def test_a_bad_option_of_an_upload_is_explained_beside_its_field(page):
    drop(page, "crowd.csv", as_csv(one_series("ili")))
    population = page.get_by_label("Population of the file's region")
    expect(page.get_by_role("button", name="Store and forecast")).to_be_visible()
    population.evaluate("field => field.closest('details').open = true")
    population.fill("-5")
    page.keyboard.press("Tab")
    expect(population).to_have_attribute("aria-invalid", "true")
    expect(population).to_have_accessible_description(re.compile("It must be 0 or more"))
    expect(page.get_by_role("main")).not_to_contain_text(re.compile("validation error|pydantic"))


def test_a_population_of_0_is_left_out_of_a_request_and_of_its_curl(page):
    page.goto("/#/new?dataset=demo")
    expect(page.get_by_label("Region", exact=True)).to_have_value("Synthetic region")
    page.get_by_label("Population", exact=True).fill("0")
    expect(page.locator("pre")).to_contain_text("Synthetic region")
    expect(page.locator("pre")).not_to_contain_text("population")
    press(page, "Calibrate")
    expect(page.get_by_role("heading", level=1)).to_have_text("Synthetic region · auto")


def test_a_result_gives_each_covariates_effect(page, site):
    frame = winters(regions=["all"], years=3)[["date", "admissions"]]
    frame = frame.assign(visits=frame.admissions / 100, wind=np.random.default_rng(0).normal(size=len(frame)).round(2))
    frame.loc[frame.index[-1], ["admissions", "visits"]] = np.nan, 2 * frame.visits.iloc[-2]
    query = {"kinds": ["visits:covariate", "wind:covariate"], "decimal": "point"}
    site.client.put("/datasets/with-visits", params=query, content=as_csv(frame)).raise_for_status()
    job = site.client.post("/calibrations", json={"dataset": "with-visits"}).json()
    page.goto(f"/#/calibrations/{job['id']}")
    table = page.get_by_role("region", name="Covariates")
    expect(table.get_by_role("row").nth(1)).to_contain_text(re.compile(r"visits.*\+\d\d+%", re.IGNORECASE))
    expect(table.get_by_role("row").last).to_contain_text("None: it does not lead")
