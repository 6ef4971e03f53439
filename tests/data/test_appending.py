from datetime import date, timedelta

import pytest

from epifit.data.appending import joined, news
from epifit.support.errors import InputError
from tests.support.files import read, reported
from tests.support.weeks import steady, week, weekly_csv

HELD = read(weekly_csv({"North": steady(30)}))


def appended(day):
    later = read([("week_ending", "region", "new_cases"), (day, "North", 55)], like=HELD)
    return joined([HELD, news(HELD, later, date(2025, 1, 1))])


@pytest.mark.parametrize("days_after_the_last", [-1, 1, 6, 8])
def test_one_week_that_is_dated_a_day_off_is_refused(days_after_the_last):
    with pytest.raises(InputError, match="weeks end on Sunday, and this file's on"):
        appended(week(29) + timedelta(days=days_after_the_last))


def test_one_week_on_the_usual_weekday_is_added_or_revised():
    assert [len(reported(appended(week(number)))) for number in (29, 30)] == [30, 31]
