"""Series of any name, kind and period, and their revisions, through the API."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
import sqlalchemy as sa

from service.store.tables import parts
from tests.support.inprocess import problem

SUNDAY = date(2024, 1, 7)


def weekly(weeks, value=lambda week: 700, name="admissions", regions=("Aa",)):
    rows = (f"{SUNDAY + timedelta(weeks=week)},{region},{value(week)}" for week in weeks for region in regions)
    return "\n".join([f"week_ending,region,{name}", *rows])


def put(service, content, query=""):
    reply = service.put(f"/datasets/mine?{query}", content=content)
    assert reply.status_code in (200, 201), reply.text
    return reply.json()


@pytest.mark.parametrize("kind", ["count", "rate", "total", "stock"])
@pytest.mark.parametrize("model", ["auto", "baseline"])
@pytest.mark.slow
def test_any_series_is_forecast_charted_served_and_backtested(make_service, kind, model):
    service = make_service()
    put(service, weekly(range(30), lambda week: 700 * (week if kind == "total" else 1), "ill"), f"kinds=ill:{kind}")
    job = service.finish(dataset="mine", model=model)
    (first, *_) = rows = service.json("/forecasts/latest", dataset="mine", series="ill", quantile=0.5)["rows"]
    assert first["value"] - 700 * 29 * (kind == "total") == pytest.approx(700, rel=0.05)
    assert [row["date"] for row in rows] == [str(SUNDAY + timedelta(weeks=week)) for week in range(30, 34)]
    assert "by week" in service.get(f"/calibrations/{job['id']}/chart.svg?series=ill").text
    scores = service.finish("/backtests", dataset="mine", series=["ill"], models=[model], start="2024-06-01")["result"][
        "scores"
    ]
    assert max(score["mae"] for score in scores if score["horizon"] == 1) < 35


def test_weekly_data_stay_weekly(make_service):
    service = make_service()
    put(service, weekly([*range(10), *range(21, 40)]))
    job = service.finish(dataset="mine", end="2024-09-25", holdout_days=14)
    assert (job["data"]["fitted_until"], job["data"]["period"]) == ("2024-09-08", "week")
    assert job["result"]["holdout"]["admissions"]["mape"] < 5
    rows = service.json(f"/calibrations/{job['id']}/trajectory")["rows"]
    assert [row["date"] for row in rows] == [str(SUNDAY + timedelta(weeks=week)) for week in range(40)]
    assert [row["admissions"] for row in rows[10:21]] == [None] * 11
    assert [row["admissions"] for row in rows[:10] + rows[21:36]] == pytest.approx([700] * 25, rel=0.03)
    by_day = service.json(f"/calibrations/{job['id']}/trajectory", period="day")["rows"]
    assert (len(by_day), by_day[3]["admissions"]) == (7 * 39 + 1, pytest.approx(100, rel=0.03))


def test_months_are_forecast_as_months_and_daily_data_can_be_too(make_service):
    service = make_service()

    def months(**fields):
        job = service.finish(dataset="mine", **fields)
        return service.get(f"/calibrations/{job['id']}/forecast?series=new_cases&quantile=0.5&period=month")

    days = [date(2022, 1, 1) + timedelta(days=day) for day in range(745)]
    put(service, "month,new_cases\n" + "\n".join(f"{day:%Y-%m},100" for day in days[:730]), "sum=true")
    expected = [("2024-01-31", 3100), ("2024-02-29", 2900), ("2024-03-31", 3100)]
    assert [(row["date"], row["value"]) for row in months().json()["rows"]] == [
        (d, pytest.approx(n, rel=0.04)) for d, n in expected
    ]
    put(service, "date,new_cases\n" + "\n".join(f"{day},100" for day in days))
    assert [(row["date"], row["value"]) for row in months().json()["rows"]] == [
        ("2024-01-31", pytest.approx(3100, rel=0.02))
    ]
    problem(months(horizon_days=7), 422)


def test_a_result_repeats_the_notes_on_its_own_region_and_days(make_service):
    service = make_service()
    put(service, weekly(range(30), regions=("Aa", "Bb")) + f"\n{SUNDAY},Aa,9\n{SUNDAY + timedelta(weeks=30)},Aa,700")

    def codes(**fields):
        return {
            note["code"] for note in service.finish(dataset="mine", model="baseline", **fields)["result"]["warnings"]
        }

    assert [codes(region="Aa"), codes(region="Aa", window_days=99), codes(region="Bb")] == [
        {"conflicting_rows"},
        set(),
        {"ends_early"},
    ]


def test_zeros_that_never_end_are_reports_that_stopped(make_service):
    service = make_service()
    put(service, weekly(range(30), lambda week: 700 * (week < 20)))
    job = service.finish(dataset="mine")
    assert job["data"]["fitted_until"] == "2024-05-19"
    assert "2024-05-19" in job["result"]["warnings"][0]["message"]


def test_a_dry_run_answers_as_usual_and_stores_nothing(service):
    tried = put(service, weekly(range(9)), "dry_run=true")
    problem(service.get("/datasets/mine"), 404)
    stored = put(service, weekly(range(9)))
    assert [name for name in stored if stored[name] != tried[name]] == ["checked_at", "versions", "preview"]


def test_appends_are_revisions_that_store_only_what_is_new(service):
    def stored():
        with service.engine.connect() as db:
            return db.scalar(sa.select(sa.func.sum(sa.func.length(parts.c.content))).where(parts.c.dataset == "mine"))

    def latest(**query):
        return [
            row["admissions"]
            for row in service.json("/datasets/mine/observations", region="R0", start="2029-09-01", **query)["rows"]
        ]

    regions, values = [f"R{number}" for number in range(20)], lambda week: week * 7919 % 1009
    first, size = put(service, weekly(range(297), values, regions=regions)), stored()
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(
                lambda week: put(service, weekly([week], lambda w: w, regions=regions), "append=true&as_of=2029-09-26"),
                (297, 298),
            )
        )
    assert stored() < 1.2 * size
    revised = put(service, weekly([296, 298], {296: "", 298: 5}.get, regions=["R0"]), "append=true&as_of=2029-10-03")
    assert (revised["revisions"], revised["series"][0]["period"]) == (2, "week")
    assert [latest(), latest(as_of="2029-10-02"), latest(version=first["version"])] == [
        [values(295), 297, 5], [values(295), values(296), 297, 298], [values(295), values(296)],
    ]  # fmt: skip
    assert service.delete(f"/datasets/mine?version={first['version']}").status_code == 204
    assert (
        put(service, weekly([298], lambda _: 5, regions=["R0"]), "append=true&as_of=2029-10-04")["version"]
        == revised["version"]
    )
    problem(service.put("/datasets/mine?append=true&kinds=admissions:stock", content=weekly([299])), 422)


def test_a_backtest_forecasts_from_first_reports_and_scores_against_the_last(make_service):
    service = make_service()
    rows = (
        f"{SUNDAY + timedelta(days=7 * week + lag)},{SUNDAY + timedelta(weeks=week)},{n}"
        for week in range(20)
        for lag, n in ((3, 600), (10, 1000))
    )
    put(service, "\n".join(["as_of,week_ending,admissions", *rows]))
    scores = service.finish("/backtests", dataset="mine", models=["baseline"], horizon_days=7)["result"]["scores"]
    assert {score["bias"] for score in scores} == {-400}
