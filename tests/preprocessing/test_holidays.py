"""Dips at the same dates each year, and at a country's holidays."""

from datetime import date, timedelta

import numpy as np
import pytest
from dateutil.easter import easter

from epifit.data.snapshot import Snapshot
from epifit.forecasts.quantiles import MEDIAN
from epifit.preprocessing.calendar import holiday_regressors
from epifit.preprocessing.preprocessor import Preprocessor
from epifit.support.errors import InputError
from tests.support.files import read
from tests.support.fits import fit, planned
from tests.support.weeks import BAND

FIRST = date(2016, 1, 4)  # a Monday
LEVEL = 1000  # visits a day


def at_christmas(day):
    return 0.4 if (day.month, day.day) >= (12, 24) or (day.month, day.day) == (1, 1) else 1


def at_easter(day):
    return 0.2 if (day - easter(day.year)).days in (-2, 1) else 1


def in_august(day):
    return 0.5 if day.month == 8 and 10 <= day.day <= 20 else 1


def visits(factor, last, by_day=False, seed=0):
    days = [FIRST + timedelta(days=number) for number in range((last - FIRST).days + 1)]
    counts = np.random.default_rng(seed).poisson([LEVEL * factor(day) for day in days])
    rows = zip(days, counts, strict=True) if by_day else zip(days[6::7], counts.reshape(-1, 7).sum(axis=1), strict=True)
    return read([("date" if by_day else "week_ending", "new_cases"), *rows])


def expected(factor, last, weeks):
    return [LEVEL * sum(factor(last + timedelta(days=7 * k + day)) for day in range(1, 8)) for k in range(weeks)]


@pytest.mark.parametrize("by_day", [False, True])
@pytest.mark.parametrize(
    ("factor", "last", "options"),
    [
        (at_christmas, date(2023, 12, 17), {}),
        (in_august, date(2023, 7, 30), {}),
        (at_easter, date(2024, 3, 17), {"holidays": "de"}),
    ],
)
def test_a_dip_is_forecast(factor, last, options, by_day):
    table = fit(visits(factor, last, by_day), options=options).forecast.weekly["new_cases"]
    truth = expected(factor, last, 4)
    assert table[:, MEDIAN] == pytest.approx(truth, rel=0.08) and min(truth) < 0.9 * 7 * LEVEL
    assert (table[:, BAND[0]] <= truth).all() and (truth <= table[:, BAND[1]]).all()


def test_a_daily_dip_falls_on_its_own_days():
    forecast = fit(visits(at_easter, date(2024, 3, 24), by_day=True), options={"holidays": "DE"}).forecast
    assert np.flatnonzero(forecast.daily["new_cases"][:, MEDIAN] < LEVEL / 2).tolist() == [4, 7]


@pytest.mark.parametrize("by_day", [False, True])
def test_a_dip_is_no_fall_in_growth_and_no_incomplete_report(by_day):
    outcome = fit(visits(at_christmas, date(2023, 12, 31), by_day))
    assert outcome.result.indicators.rt == pytest.approx(1, abs=0.08)
    assert outcome.forecast.weekly["new_cases"][1, MEDIAN] == pytest.approx(7 * LEVEL, rel=0.1)
    assert "incomplete_reports" not in {warning.code for warning in outcome.result.warnings}


def holidays_of(data):
    plan = planned(data)
    return Preprocessor(plan.snapshot, plan.country).apply(plan.fitted).cleaned["new_cases"].holidays


@pytest.mark.parametrize("seed", range(3))
def test_neither_one_accident_nor_a_peak_at_the_years_end_is_a_holiday(seed):
    def accident(day):
        return 0.1 if date(2021, 5, 3) <= day <= date(2021, 5, 16) else 1

    def peak(day):
        return 1 + 5 * np.exp(-abs((day - date(day.year - (day.month < 7), 12, 29)).days) / 20)

    assert holidays_of(visits(accident, date(2023, 12, 17), seed=seed)) is None
    assert holidays_of(visits(peak, date(2023, 12, 17), seed=seed)) is None


def with_holidays_among(regions, dip_in_first):
    """The noisy regions in which a dip is found."""
    rng, ends = np.random.default_rng(0), [FIRST + timedelta(days=7 * week + 6) for week in range(300)]
    rows = [("week_ending", "region", "new_cases")]
    for region in range(regions):
        for end in ends:
            factor = dip_in_first if region == 0 and (end - timedelta(days=3)).isocalendar().week == 52 else 1
            rows.append((end, f"r{region}", round(LEVEL * factor * np.exp(0.1 * rng.standard_t(3)))))
    data = read(rows)
    preprocessor = Preprocessor(Snapshot(data, data.end))
    return [name for name, series in data.regions.items() if preprocessor.apply(series).cleaned["new_cases"].holidays]


def test_among_many_regions_with_no_dip_only_a_plain_one_is_believed():
    assert with_holidays_among(150, dip_in_first=0.2) == ["r0"]


def test_an_unknown_country_is_refused():
    with pytest.raises(InputError, match="ISO code") as refusal:
        fit(visits(at_christmas, date(2016, 12, 18)), options={"holidays": "Germany"})
    assert refusal.value.field == "options.holidays"


@pytest.mark.parametrize(
    ("country", "holiday", "takes_a_working_day"),
    [
        ("SA", date(2022, 9, 23), False),  # a Friday
        ("SA", date(2018, 9, 23), True),  # a Sunday
        ("AE", date(2016, 12, 2), False),  # a Friday, before its weekend moved
        ("AE", date(2022, 12, 2), True),  # and one after
        ("IT", date(2022, 12, 25), False),
        ("IT", date(2020, 12, 25), True),
    ],
)
def test_a_weekend_is_the_countrys_own(country, holiday, takes_a_working_day):
    days = holiday.toordinal() + np.arange(-10, 11)
    occasions, sizes = holiday_regressors(country, days, by_day=False)
    assert sizes[10, occasions.index(("any holiday", 0, 0))] == takes_a_working_day
