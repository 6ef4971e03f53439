from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta

import numpy as np
import pytest
import sqlalchemy as sa
from scipy.stats import false_discovery_control

from epifit.support.progress import SILENT
from service.alerts.reviewing import review
from service.alerts.rules.episodes import Sighting, Track, follow
from service.alerts.rules.signals import benjamini_hochberg
from service.store.tables import jobs
from tests.support import eventually
from tests.support.files import as_csv, month_ends
from tests.support.inprocess import problem
from tests.support.weeks import revised, seasonal, steady, week, weekly_csv
from workers import tasks

SIGNAL, FAILURE = {"when": "signal"}, {"when": "failure"}
QUIET = [*steady(100), 100, 100, 100, 100]


def test_an_outbreak_raises_one_alert_whatever_is_rerun_revised_or_added(watching):
    watching.upload({"North": [*QUIET, 180], "South": [*QUIET, 100]})
    watching.schedule(SIGNAL)
    (alert,) = watching.run()
    row = watching.service.json("/datasets/ill/signals", region="North", start=str(week(104)))["rows"][0]
    assert (alert["type"], alert["region"], alert["date"]) == ("alert.signal", "North", str(week(104)))
    assert alert["text"] == (
        f"North: new_cases was unusually high in the week ending {week(104)}, at 180 where about "
        f"{row['expected']:.3g} was expected and up to {row['threshold']:.0f} is usual (dataset ill)."
    )
    assert watching.run() == watching.run(force=True) == []
    for last_weeks in ([200], [100], [], [190], [190, 220], [190, 220, 100, 210]):
        assert watching.run({"North": [*QUIET, *last_weeks], "South": [*QUIET, 100]}) == []
    (second,) = watching.run({"North": [*QUIET, 190, 220, 100, 210, 95, 100, 200], "South": [*QUIET, 100]})
    assert second["date"] == str(week(110))


def test_a_new_schedule_passes_over_the_past_and_regions_that_have_stopped(watching):
    regions = {"Recovered": [*QUIET, 200, 100, 100], "Stopped": [*QUIET[:90], 300]}
    watching.upload(regions)
    watching.schedule(SIGNAL)
    assert watching.run() == watching.run(force=True) == []


def test_weeks_that_were_missed_or_revised_upwards_are_caught_up_on(watching):
    watching.upload({"Missed": QUIET, "Revised": QUIET})
    watching.schedule(SIGNAL)
    assert watching.run() == []
    (missed,) = watching.run({"Missed": [*QUIET, 200, 100, 100], "Revised": [*QUIET, 100, 100, 100]})
    (late,) = watching.run({"Missed": [*QUIET, 200, 100, 100], "Revised": [*QUIET, 100, 200, 100]})
    assert (missed["region"], missed["date"]) == ("Missed", str(week(104)))
    assert (late["region"], late["date"]) == ("Revised", str(week(105)))


def test_a_report_that_is_still_coming_in_says_so(watching):
    rows = revised({"North": [*steady(80, 500), 900]}, shares=(0.5, 0.9, 1))
    text = "\n".join(",".join(map(str, row)) for row in rows)
    watching.service.put("/datasets/ill", content=text).raise_for_status()
    watching.schedule(SIGNAL)
    (alert,) = watching.run()
    assert "at 450 so far" in alert["text"] and "expected by now" in alert["text"]
    assert alert["data"]["expected"] == pytest.approx(250, rel=0.05)


def test_an_outbreak_that_began_before_the_rule_is_told_once_with_its_start(watching):
    watching.upload({"North": [*QUIET, *[400] * 6]})
    watching.schedule(SIGNAL)
    (alert,) = watching.run()
    assert alert["text"].endswith(f"It has been unusual since {week(len(QUIET))}.")
    assert [watching.run({"North": [*QUIET, *[400] * weeks]}) for weeks in (12, 22, 32)] == [[], [], []]


def test_a_level_is_reached_by_what_a_report_will_become(watching):
    rows = revised({"North": seasonal(314).tolist()}, shares=(0.5, 0.9, 1))
    watching.service.put("/datasets/ill", content=as_csv(rows)).raise_for_status()
    watching.schedule({"when": "level", "level": "medium"})
    (alert,) = watching.run()
    assert alert["data"]["observed"] < alert["data"]["threshold"] and "once complete" in alert["text"]


@pytest.mark.slow
def test_among_many_regions_chance_alarms_raise_no_alerts(watching):
    regions = {f"County {number}": steady(60, seed=number) for number in range(400)}
    for number in range(3):
        regions[f"County {number}"][-1] = 190
    watching.upload(regions)
    watching.schedule(SIGNAL | {"alpha": 0.05})
    rows = watching.service.json("/datasets/ill/signals", start=str(week(59)), alpha=0.05)["rows"]
    assert sum(row["alarm"] for row in rows) > 12
    assert {alert["region"] for alert in watching.run()} == {"County 0", "County 1", "County 2"}


@pytest.mark.parametrize("seed", range(5))
def test_benjamini_hochberg_is_scipys(seed):
    p_values = np.random.default_rng(seed).random(200) ** 3
    with_the_missing = np.append(p_values, np.ones(50))
    passing = false_discovery_control(with_the_missing)[:200] <= 0.05
    assert passing.any()
    assert np.array_equal(p_values <= benjamini_hochberg(p_values, 250, 0.05), passing)


def test_an_episode_does_not_span_a_season_with_no_reports():
    track, beginnings = follow(Track(0), [Sighting(0, True, True), Sighting(28, True, True), Sighting(200, True, True)])
    assert (track.episodes[-1].high_on, beginnings) == (200, [0, 2])


def test_a_level_is_told_once_a_season_and_a_region_with_none_is_named(watching):
    values = seasonal(330, peak=5).tolist()
    watching.upload({"North": values[:305], "Flat": steady(305)})
    watching.schedule({"when": "level", "level": "medium"})
    raised = [
        alert
        for weeks in (305, 312, 316, 320, 330)
        for alert in watching.run({"North": [*values[:305], *(2 * np.array(values[305:weeks]))], "Flat": steady(weeks)})
    ]
    (alert,) = raised
    medium = alert["data"]["threshold"]
    first = next(number for number in range(305, 330) if 2 * values[number] > medium)
    assert (alert["type"], alert["date"]) == ("alert.level", str(week(first)))
    assert f"reached the medium level in the week ending {week(first)}, at {2 * values[first]}" in alert["text"]
    assert [(note["code"], note["region"]) for note in watching.warnings] == [("not_watched", "Flat")]


def test_a_likely_passing_is_told_with_the_outlooks_chance(watching):
    low, high = steady(60, 300), steady(60, 600)
    watching.upload({"Low": low, "High": high, "Stopped": high[:40]})
    watching.schedule({"when": "above", "threshold": 500, "probability": 0.7, "within_days": 14})
    (alert,) = watching.run()
    data = alert["data"]
    outlook = watching.service.json(f"/calibrations/{data['calibration']}/outlook", above=500, end=data["until"])
    assert (alert["type"], alert["region"], data["until"]) == ("alert.above", "High", str(week(61)))
    assert data["probability"] == outlook["above"]["probability"]
    assert data["expected"] == pytest.approx(outlook["peak"]["size"]["0.5"])
    assert f"is above 500 in some week up to {week(61)}" in alert["text"] and f"after {high[-1]} in" in alert["text"]
    assert [note["region"] for note in watching.warnings] == ["Stopped"]
    assert watching.run({"Low": [*low, 300], "High": [*high, 610]}) == []
    assert watching.run({"Low": [*low, 300], "High": [*high, 610, 300, 200, 100]}) == []
    assert len(watching.run({"Low": [*low, 300], "High": [*high, 610, 300, 200, 100, 900]})) == 1


def test_a_likely_passing_is_read_from_the_first_template_that_forecasts_its_series(watching):
    rows = (f"{week(number)},{value},{value // 2}" for number, value in enumerate(steady(30)))
    watching.service.put("/datasets/ill?population=1000000", content="\n".join(["date,new_cases,hospitalized", *rows]))
    templates = [{"model": "seirs", "draws": 0}, {"model": "baseline"}]
    watching.schedule({"when": "above", "threshold": 20, "series": "hospitalized"}, calibrations=templates)
    (alert,) = watching.run()
    assert watching.service.json(watching.address)["last_run"]["counts"] == {"succeeded": 2}
    assert watching.service.json(f"/calibrations/{alert['data']['calibration']}")["request"]["model"] == "baseline"
    assert alert["text"].startswith("ill: the chance is")


def test_a_source_that_is_down_is_told_once_until_it_has_worked(watching, source):
    watching.schedule(dataset="dpc", regions=["Lazio"], name="nightly")
    source.faults = [503] * 100
    (alert,) = watching.run()
    assert alert["type"] == "alert.failure" and "A run of the schedule nightly (dataset dpc) failed" in alert["text"]
    assert "503" in alert["text"]
    assert watching.run() == []
    source.faults = []
    assert watching.run() == []
    source.faults = [503] * 100
    assert len(watching.run()) == 1


def test_calibrations_that_fail_alike_raise_one_alert(watching):
    regions = {"Long": QUIET, "Short": QUIET[:30]}
    watching.upload(regions)
    watching.schedule(FAILURE, calibrations=[{"model": "baseline", "start": str(week(50))}])
    (alert,) = watching.run()
    assert alert["region"] == "Short" and alert["text"].startswith("Short: a calibration of")
    assert watching.run() == []
    (next_alert,) = watching.run(regions | {"A": QUIET[:20], "B": QUIET[:20]})
    assert (next_alert["region"], next_alert["data"]["regions"]) == (None, ["A", "B"])


def test_a_rule_whose_series_has_gone_is_a_failure(watching):
    watching.upload({"North": QUIET})
    watching.schedule(SIGNAL | {"series": "new_cases"}, FAILURE)
    renamed = weekly_csv({"North": QUIET}).replace("new_cases", "admissions")
    watching.service.put("/datasets/ill", content=renamed).raise_for_status()
    (alert,) = watching.run()
    assert alert["data"]["code"] == watching.warnings[0]["code"] == "rule_not_applied"
    assert watching.run() == []


def test_a_review_that_fails_is_told_and_the_next_catches_up(watching, monkeypatch):
    watching.upload({"North": [*QUIET, 200]})
    watching.schedule(SIGNAL)
    with monkeypatch.context() as broken:
        broken.setattr(tasks, "review", lambda *_: 1 / 0)
        (alert,) = watching.run()
        assert alert["data"]["code"] == "review_failed"
        assert watching.run() == []
    assert [alert["type"] for alert in watching.run()] == ["alert.signal"]
    assert watching.warnings == []


def test_a_run_is_running_until_its_alerts_are_stored_and_leaves_no_other_job(watching):
    watching.upload({"North": [*QUIET, 200]})
    watching.schedule(SIGNAL, notify=[])
    service = watching.service
    service.submit(f"{watching.address}/run")
    seen = []
    while service.step():
        seen.append((service.json(watching.address)["last_run"]["status"], len(service.json("/alerts")["items"])))
    assert seen == [("running", 0), ("running", 0), ("succeeded", 1)]
    assert [job["kind"] for job in service.json("/jobs")["items"]] == ["calibration", "forecast", "run"]


def test_a_request_that_waits_for_a_run_waits_for_its_calibrations_and_its_alerts(watching):
    watching.upload({"North": [*QUIET, 200]})
    watching.schedule(SIGNAL, notify=[])
    service = watching.service
    with ThreadPoolExecutor() as pool:
        request = pool.submit(service.post, f"{watching.address}/run", headers={"Prefer": "wait=50"})
        for next_job in ("run", "calibration", "review"):
            eventually(lambda kind=next_job: service.json("/jobs", kind=kind, status="queued")["items"])
            assert not wait([request], timeout=0.4).done, f"it did not wait for the {next_job}"
            service.step()
        assert request.result(timeout=20).json()["status"] == "succeeded"
    assert len(service.json("/alerts")["items"]) == 1


def test_two_reviews_at_once_raise_one_alert(watching):
    watching.upload({"North": [*QUIET, 200]})
    watching.schedule(SIGNAL)
    service = watching.service
    service.submit(f"{watching.address}/run")
    service.submit(f"{watching.address}/run")
    with service.engine.connect() as db:
        runs = db.scalars(sa.select(jobs.c.id).where(jobs.c.kind == "run")).all()
    service.step(), service.step()
    first, second = (review(service.engine, service.settings, run, SILENT) for run in runs)
    with service.engine.begin() as db:
        assert [second.commit(db), first.commit(db)] == [True, False]
    service.work()
    assert len(service.json("/alerts")["items"]) == 1


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"notify": ["opz"]}, "notify", "Did you mean 'ops'"),
        ({"notify": ["http://127.0.0.1:1/"]}, "notify", "no channel"),
        ({"alerts": [{"when": "sometimes"}]}, "alerts.0.when", "'signal'"),
        ({"alerts": [{}]}, "alerts.0.when", "when"),
        ({"alerts": ["signal"]}, "alerts.0", "dictionary"),
        ({"alerts": [SIGNAL, {"when": "level"}]}, "alerts.1.level", "required"),
        ({"alerts": [SIGNAL | {"series": "deaths"}]}, "alerts.0.series", "no reported series"),
        ({"alerts": [SIGNAL | {"holidays": "XX"}]}, "alerts.0.holidays", "XX"),
        ({"alerts": [{"when": "above", "threshold": "tall"}]}, "alerts.0.threshold", "very_high"),
        ({"alerts": [{"when": "above", "threshold": 5, "probability": 70}]}, "alerts.0.probability", "1"),
        ({"alerts": [{"when": "above", "threshold": 5, "within_days": 60}]}, "alerts.0.within_days", "28 days"),
        ({"alerts": [{"when": "above", "threshold": 5, "series": "ill"}]}, "alerts.0.series", "'ill'"),
    ],
)
def test_a_mistake_in_a_rule_is_refused_by_name(watching, fields, field, words):
    watching.upload({"North": QUIET})
    watching.schedule(SIGNAL, calibrations=[{}])
    posted = watching.service.post("/schedules", json={"cron": "0 3 * * *", "dataset": "ill"} | fields)
    for reply in (posted, watching.service.patch(watching.address, json=fields)):
        refusal = problem(reply, 422)
        assert refusal["field"] == field and words in refusal["detail"]


def test_a_likely_passing_can_be_of_a_level(watching):
    watching.upload({"North": seasonal(312, peak=2).tolist()})
    watching.schedule({"when": "above", "threshold": "epidemic"})
    (alert,) = watching.run()
    (levels,) = watching.service.json("/datasets/ill/thresholds")["rows"]
    assert alert["data"]["threshold"] == levels["epidemic"] and "above the low level of" in alert["text"]


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ([week(0) + timedelta(days=day) for day in range(60)], "on 2015-03-04"),
        (month_ends(60, 2015), "in the month ending 2019-12-31"),
    ],
    ids=["daily", "monthly"],
)
def test_a_sentence_names_the_datas_own_period(watching, days, words):
    rows = zip(days, [*steady(59), 250], strict=True)
    watching.service.put("/datasets/ill", content=as_csv([("date", "new_cases"), *rows])).raise_for_status()
    watching.schedule(SIGNAL)
    (alert,) = watching.run()
    assert f"unusually high {words}, at 250" in alert["text"]
