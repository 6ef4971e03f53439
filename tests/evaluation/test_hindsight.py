"""A backtest says when its forecasts knew more than live ones could."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import epifit


def warned(frame, read=None, **request):
    scores = epifit.backtest(frame, read=read, horizon_days=7, **request)
    return {each.code: each.message for each in scores.attrs["warnings"]}


def daily(**columns):
    days = [str(date(2024, 1, 1) + timedelta(days=day)) for day in range(len(next(iter(columns.values()))))]
    return pd.DataFrame({"date": days, **columns})


def wave():
    """New counts that only rise for six weeks, as a running total would."""
    return np.concatenate([np.arange(42) * 5 + 20, np.arange(60)[::-1] * 3 + 30])


def test_a_kind_that_was_guessed_from_later_reports_is_named():
    found = warned(daily(cases=wave()), start="2024-01-28", end="2024-03-24")
    assert "read as a running total" in found["kind_from_later_data"]
    assert "columns" in found["kind_from_later_data"] and "learnt_from" not in found


@pytest.mark.parametrize(
    ("values", "read", "start"),
    [
        (wave(), {"columns": {"new_cases": "cases"}}, "2024-01-28"),
        (wave(), None, "2024-03-17"),
        (wave().cumsum(), None, "2024-01-28"),
    ],
)
def test_a_kind_that_was_given_or_already_plain_is_not(values, read, start):
    assert "kind_from_later_data" not in warned(daily(cases=values), read, start=start, end="2024-03-24")


def test_the_learning_data_are_recognised_under_another_name(shared):
    reports = pd.read_csv(shared / "forecast-sets/flusight/reports.csv").query("region == 'Texas'")
    final = reports.drop_duplicates("date", keep="last")
    frame = pd.DataFrame({"week_ending": final["date"], "new_cases": final["admissions"]})
    origins = {"start": "2023-12-30", "end": "2024-01-06"}
    assert "flatters" in warned(frame, **origins)["learnt_from"]
    other = frame.assign(new_cases=(1.3 * frame["new_cases"]).round())
    assert "learnt_from" not in warned(other, **origins)
