"""The outlook, against what the paths and the reports themselves say."""

from datetime import timedelta

import numpy as np
import pytest

import epifit
from epifit.forecasters.runner import run
from epifit.forecasts.outlook import outlook
from epifit.forecasts.schemas import OutlookQuestion
from epifit.support.errors import InputError
from tests.support.files import read
from tests.support.fits import planned, series_of
from tests.support.seasons import winters
from tests.support.weeks import revised, seasonal, week, weekly

CASES = seasonal(300, peak=10)  # its last peak is in week 271, and the next in week 323


def asking(data, **fields):
    plan = planned(data, **fields)
    outcome = run(plan)

    def ask(**question):
        return outlook(outcome.forecast, lambda: plan.fitted, OutlookQuestion(**question), lambda: plan.watch)

    return outcome, ask


@pytest.fixture(scope="module")
def year():
    return asking(weekly({"a": CASES}), horizon_days=364)


def test_next_years_peak_and_total_are_those_of_a_regular_season(year):
    found = year[1]()
    assert (found.start, found.end, found.period) == (week(300), week(351), "week")
    assert sum(found.peak.dates.values()) == pytest.approx(1, abs=1e-4) and len(found.peak.dates) == 52
    assert sum(found.peak.dates[week(number)] for number in range(319, 328)) > 0.85
    assert found.peak.size["0.05"] < 3000 < found.peak.size["0.95"] < 6000
    assert found.total["0.5"] == pytest.approx(CASES[-52:].sum(), rel=0.15) and found.peak.probability_passed == 0


def test_a_limit_is_passed_as_often_as_the_peak_is_above_it(year):
    outcome, ask = year
    found = ask(above=ask().peak.size["0.7"])
    assert found.above.probability == pytest.approx(0.3, abs=0.01)
    assert max(found.above.dates.values()) < found.above.probability < sum(found.above.dates.values())
    median = outcome.forecast.weekly["ill"][22, 11]
    assert ask(above=median).above.dates[week(322)] == pytest.approx(0.5, abs=0.01)


def test_reported_weeks_count(year):
    _, ask = year
    over = ask(start=week(260) - timedelta(days=3), end=week(299))
    assert set(over.total.values()) == {CASES[260:].sum()} and set(over.peak.size.values()) == {CASES[260:].max()}
    assert over.peak.dates[week(260 + CASES[260:].argmax())] == 1 == over.peak.probability_passed
    both = ask(start=week(260), end=week(305))
    assert both.total["0.5"] == CASES[260:].sum() + ask(end=week(305)).total["0.5"]


def test_the_last_reports_count_as_they_will_be_once_complete():
    _, ask = asking(read(revised({"a": np.random.default_rng(0).poisson(1000, 60)})))
    found = ask(start=week(58), end=week(59))
    assert found.total["0.5"] == pytest.approx(2000, rel=0.06)  # 1,500 have come in
    assert found.trend["1"].steady > 0.6


@pytest.mark.parametrize(("growth", "direction"), [(1.3, "rising"), (1, "steady"), (0.75, "falling")])
def test_the_trend_and_the_results_own_agree_with_the_course(growth, direction):
    days = np.random.default_rng(0).poisson(3000 * growth ** (np.arange(-70, 0) / 7))
    outcome, ask = asking(series_of(new_cases=days), horizon_days=70)
    trend = ask().trend
    assert getattr(trend["1"], direction) > 0.6 and sum(dict(trend["10"]).values()) == pytest.approx(1)
    assert outcome.result.trend == {horizon: trend[horizon] for horizon in "1234"}


def test_equal_weeks_share_the_peak():
    found = asking(weekly({"a": [0] * 60}))[1](start=week(56), end=week(59))
    assert list(found.peak.dates.values()) == [0.25] * 4


def test_what_cannot_be_known_is_said(year):
    def codes(found):
        return {warning.code for warning in found.warnings}

    assert codes(year[1]()) == set() and codes(year[1](end=week(312))) == {"peak_at_end"}
    assert "span_before_data" in codes(year[1](start=week(-5)))
    _, ask = asking(weekly({"a": [*CASES[:50], "", *CASES[51:60]]}))
    assert "missing_days" in codes(ask(start=week(45))) and "missing_days" not in codes(ask(start=week(52)))
    beds = asking(weekly({"a": CASES}, kinds="ill:stock"))[1]()
    assert beds.total is None and "no_total" in codes(beds)


@pytest.mark.parametrize(
    ("question", "field"),
    [({"end": week(352)}, "end"), ({"start": week(320), "end": week(310)}, "start"), ({"series": "il"}, "series")],
)
def test_a_question_that_the_forecast_cannot_answer_is_refused(year, question, field):
    with pytest.raises(InputError) as refusal:
        year[1](**question)
    assert refusal.value.field == field


@pytest.mark.parametrize("end", ["2025-04-30", "2025-05-31", "2025-06-30", "2025-07-19", "2025-08-31"])
@pytest.mark.parametrize(("period", "periods"), [("month", {12}), ("week", {52, 53})])
def test_a_seasons_total_is_of_one_year_however_late_in_it(end, period, periods):
    whole = winters(period, regions=["Town"], end="2026-12-31", years=7)
    outlook = epifit.calibrate(whole[whole.date <= end], horizon_days=400).outlook(season=True)
    in_the_season = whole[whole.date.between(str(outlook["start"]), str(outlook["end"]))]
    assert len(in_the_season) in periods and str(outlook["start"]) <= end
    assert outlook["total"]["0.01"] <= in_the_season.admissions.sum() <= outlook["total"]["0.99"]
