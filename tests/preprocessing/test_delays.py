"""A report is corrected for the age that it really has, whichever day a forecast starts from."""

import pandas as pd
import pytest

import epifit

LEVEL, SHARES = 1000, (0.5, 0.8, 1)
DELAY = pd.Timedelta(days=1)
FREQUENCIES = {"day": ("D", 120), "week": ("W-SUN", 70), "month": ("ME", 48)}


def triangle(period):
    """Four regions stay at one level, and each report is complete when it is published for the third time."""
    frequency, count = FREQUENCIES[period]
    dates = pd.date_range(end="2025-11-30", periods=count, freq=frequency)
    rows = [
        (dates[number + age] + DELAY, day, region, share * LEVEL)
        for region in "abcd"
        for number, day in enumerate(dates)
        for age, share in enumerate(SHARES[: count - number])
    ]
    return pd.DataFrame(rows, columns=["as_of", "date", "region", "admissions"]), dates


def last_and_next(frame, **request):
    """Give the medians of the last report once it is complete, and of the next."""
    quantiles = epifit.calibrate(frame, region="a", **request).forecast(nowcast=True)
    medians = quantiles.query("quantile == 0.5").set_index("horizon")["value"]
    return [medians[0], medians[1]]


@pytest.mark.parametrize("period", FREQUENCIES)
@pytest.mark.parametrize("periods_back", [0, 1, 10])
def test_a_forecast_from_an_earlier_end_does_not_complete_its_reports_twice(period, periods_back):
    frame, dates = triangle(period)
    assert last_and_next(frame, end=dates[-1 - periods_back]) == pytest.approx([LEVEL, LEVEL], rel=0.05)


@pytest.mark.parametrize("publications_later", [0, 1, 2])
def test_nor_does_one_that_sees_only_some_of_the_later_revisions(publications_later):
    frame, dates = triangle("week")
    found = last_and_next(frame, end=dates[50], as_of=dates[50 + publications_later] + DELAY)
    assert found == pytest.approx([LEVEL, LEVEL], rel=0.05)


def test_nor_does_one_whose_last_reports_happened_to_need_no_revision():
    frame, dates = triangle("week")
    prompt = frame.assign(admissions=frame["admissions"].mask(frame["date"] >= dates[48], LEVEL))
    assert last_and_next(prompt, end=dates[50]) == pytest.approx([LEVEL, LEVEL], rel=0.05)


def test_nor_does_one_with_days_held_out():
    frame, dates = triangle("week")
    result = epifit.calibrate(frame, region="a", end=dates[-3], holdout_days=28).result
    assert result.holdout["admissions"].mape < 5


def test_nor_does_the_bulletin_of_an_earlier_day():
    frame, dates = triangle("week")
    assert set(epifit.report(frame, end=dates[50])["trend"]) == {"steady"}


def test_a_region_that_lacks_its_newest_report_has_had_the_one_before_revised():
    frame, dates = triangle("week")
    lacking = frame[(frame["region"] != "a") | (frame["date"] != dates[-1])]
    assert last_and_next(lacking) == pytest.approx([LEVEL, LEVEL], rel=0.05)


def test_a_region_that_missed_the_newest_publication_still_has_a_first_report():
    frame, dates = triangle("week")
    missed = frame[(frame["region"] != "a") | (frame["as_of"] <= dates[-1])]
    assert last_and_next(missed) == pytest.approx([LEVEL, LEVEL], rel=0.05)


def test_a_region_that_reports_early_does_not_age_the_others():
    frame, dates = triangle("week")
    frame.loc[len(frame)] = dates[-1] + pd.Timedelta(days=7), dates[-1] + pd.Timedelta(days=7), "d", 400
    assert last_and_next(frame) == pytest.approx([LEVEL, LEVEL], rel=0.05)


def test_a_publication_of_revisions_alone_ages_the_last_report():
    frame, dates = triangle("week")
    assert last_and_next(frame[frame["date"] != dates[-1]]) == pytest.approx([LEVEL, LEVEL], rel=0.05)


def test_a_late_correction_of_an_old_report_does_not_age_the_last():
    frame, dates = triangle("week")
    frame.loc[len(frame)] = dates[-1] + pd.Timedelta(weeks=3), dates[5], "a", 990
    assert last_and_next(frame) == pytest.approx([LEVEL, LEVEL], rel=0.05)
