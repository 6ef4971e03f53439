"""A forecast hub's file."""

from datetime import timedelta

import pytest

from tests.support.following import LAST, check_round, run, schedule, weeks
from tests.support.inprocess import problem

SUNDAY = LAST + timedelta(days=1)
FEED = "/forecasts/latest?dataset=flu"


def forecast(service, content):
    service.put("/datasets/flu", content=content).raise_for_status()
    run(service, schedule(service, "flu"))


def test_a_country_that_is_late_is_forecast_further_and_included(make_service):
    service, ends = make_service(), {"on time": 0, "late": 1, "later": 3, "gone": 9}
    rows = (
        f"{SUNDAY - timedelta(weeks=back)},{country},{round(9000 * 0.95**back)}"
        for country, behind in ends.items()
        for back in range(behind, 40)
    )
    forecast(service, "\n".join(["week_ending,region,admissions", *rows]))
    reply = service.get(f"{FEED}&hub=respicast")
    rows = check_round(reply, "origin_date", SUNDAY + timedelta(days=10), range(1, 5), 10)
    assert len(rows) == 3 * 4 * 23 and reply.headers["Epifit-Missing"] == "gone"
    table = {(row["location"], row["target_end_date"], row["output_type_id"]): float(row["value"]) for row in rows}
    first = str(SUNDAY + timedelta(weeks=1))
    widths = [table[country, first, "0.95"] - table[country, first, "0.05"] for country in list(ends)[:3]]
    assert widths == sorted(widths) and table["late", first, "0.5"] == pytest.approx(9000 / 0.95, rel=0.1)
    served = service.json(FEED.partition("?")[0], dataset="flu", region="late", quantile=0.5)["rows"]
    assert [row["value"] for row in served[1:]] == [table["late", row["date"], "0.5"] for row in served[1:]]


@pytest.fixture
def flu(make_service):
    forecast(service := make_service(), weeks(20))
    return service


def test_a_round_is_on_its_hubs_weekday(flu):
    assert "Saturday" in problem(flu.get(f"{FEED}&hub=flusight&round={LAST + timedelta(days=8)}"), 422)["cause"]
    later = LAST + timedelta(days=14)
    check_round(flu.get(f"{FEED}&hub=flusight&round={later}"), "reference_date", later, range(4), 0)
    assert flu.get(f"{FEED}&hub=flusight&target=other&round={LAST + timedelta(days=8)}").status_code == 200


@pytest.mark.parametrize("field", ["team", "label"])
def test_a_team_and_a_label_have_sixteen_characters(flu, field):
    assert "a" * 16 in flu.get(f"{FEED}&hub=flusight&{field}={'a' * 16}").headers["Content-Disposition"]
    assert problem(flu.get(f"{FEED}&hub=flusight&{field}={'a' * 17}"), 422)["field"] == field


def test_a_row_dated_a_year_ahead_does_not_move_the_round(make_service):
    rows = [f"{SUNDAY - timedelta(weeks=back)},{country},500" for country in "abc" for back in range(30)]
    content = "\n".join(["week_ending,region,admissions", *rows, f"{SUNDAY + timedelta(weeks=52)},c,500"])
    forecast(service := make_service(), content)
    reply = service.get(f"{FEED}&hub=respicast")
    check_round(reply, "origin_date", SUNDAY + timedelta(days=10), range(1, 5), 10)
    assert reply.headers["Epifit-Missing"] == "c"
