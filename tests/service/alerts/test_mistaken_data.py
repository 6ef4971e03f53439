"""Alerts when the wrong file is sent, a date is mistyped, or a region goes missing."""

import pytest

from service.alerts.rules.episodes import Sighting, Track, follow
from tests.support.weeks import steady, week, weekly_csv

SIGNAL, ABOVE = {"when": "signal"}, {"when": "above", "threshold": 160, "within_days": 14}
QUIET = [*steady(100), 100, 100, 100, 100]
OUTBREAK = [*QUIET, 250]


def told(alerts):
    return [(alert["type"], alert["region"]) for alert in alerts]


@pytest.mark.parametrize("others", [["South"], ["South", "East", "West"]], ids=["two regions", "four"])
@pytest.mark.parametrize("rule", [SIGNAL, ABOVE], ids=["signal", "above"])
def test_a_row_dated_a_year_ahead_silences_no_other_region(watching, rule, others):
    regions = {"North": OUTBREAK} | {name: [*QUIET, 100] for name in others}
    content = weekly_csv(regions) + f"{week(156)},South,100"
    watching.service.put("/datasets/ill", content=content).raise_for_status()
    watching.schedule(rule)
    assert told(watching.run()) == [(f"alert.{rule['when']}", "North")]
    bulletin = watching.service.json("/datasets/ill/bulletin")
    assert bulletin["date"] == str(week(104)) and "Of 1 region" not in " ".join(bulletin["summary"])
    assert {row["date"] for row in bulletin["rows"]} == {str(week(104))}
    assert [note["region"] for note in bulletin["warnings"] if note["code"].startswith("ends_")] == ["South"]


def test_the_region_with_that_row_is_still_watched(watching):
    def upload(south):
        regions = {name: [*QUIET, *[100] * len(south)] for name in ("North", "East")} | {"South": [*QUIET, *south]}
        watching.service.put("/datasets/ill", content=weekly_csv(regions) + f"{week(160)},South,100")

    upload([])
    watching.schedule(SIGNAL)
    assert watching.run() == []
    upload([250])
    assert told(watching.run()) == [("alert.signal", "South")]


@pytest.mark.parametrize("weeks_old", [1, 6, 30])
@pytest.mark.parametrize("rule", [SIGNAL, ABOVE], ids=["signal", "above"])
def test_an_old_file_and_then_the_right_one_raise_nothing_again(watching, rule, weeks_old):
    right = [*QUIET, 250, 280, 300, 320, 340, 360, 380, 400]
    watching.upload({"North": OUTBREAK})
    watching.schedule(rule)
    assert len(watching.run()) == 1
    for values in (right, right[:-weeks_old], right, right[:-weeks_old], [*right, 420]):
        assert watching.run({"North": values}) == []
    assert len(watching.run({"North": [*right, 420, *[100] * 20]})) == 0
    assert len(watching.run({"North": [*right, 420, *[100] * 20, 600]})) == 1


def test_data_of_an_earlier_time_are_watched_if_they_stay(watching):
    watching.upload({"North": OUTBREAK})
    watching.schedule(SIGNAL)
    watching.run()
    assert watching.run({"North": QUIET[:70]}) == []
    assert [alert["date"] for alert in watching.run({"North": [*QUIET[:70], 250]})] == [str(week(70))]


def test_an_episode_that_an_earlier_release_kept_goes_on():
    track, beginnings = follow(Track.from_json([80, 100, None]), [Sighting(day, True, True) for day in (93, 100, 107)])
    assert beginnings == []
    assert Track.from_json(track.as_json()).episodes[-1].high_on == 107


@pytest.mark.parametrize("regions", ["all", ["North", "South"]])
@pytest.mark.parametrize("rules", [[SIGNAL], [SIGNAL, {"when": "failure"}]], ids=["signal", "and failure"])
def test_a_watched_region_that_vanishes_is_told_once(watching, rules, regions):
    both = {"North": QUIET, "South": QUIET}
    watching.upload(both)
    watching.schedule(*rules, regions=regions)
    assert watching.run() == []
    for _ in range(2):
        assert told(watching.run({"North": QUIET})) == [("alert.failure", "South")]
        assert [note["region"] for note in watching.warnings] == ["South"]
        assert watching.run() == watching.run(both) == []


def test_a_region_that_stops_reporting_is_told_but_not_one_that_is_no_longer_watched(watching):
    watching.upload(dict.fromkeys(["North", "South", "East"], QUIET))
    watching.schedule(SIGNAL, {"when": "failure"})
    watching.run()
    (alert,) = watching.run({name: [*QUIET, *[100] * 5] for name in ("North", "East")} | {"South": QUIET})
    assert (alert["region"], alert["data"]["code"]) == ("South", "no_reports")
    watching.service.patch(watching.address, json={"regions": ["North"]}).raise_for_status()
    assert watching.run() == []
