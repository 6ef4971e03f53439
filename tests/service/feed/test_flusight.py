"""FluSight's other targets."""

import csv
import io
from collections import defaultdict
from datetime import timedelta

import numpy as np
import pytest

from epifit.reporting.flusight import _change_chances
from tests.support.following import LAST, run, schedule
from tests.support.inprocess import problem

FEED = "/forecasts/latest?dataset=flu&hub=flusight"
FIRST, END = LAST - timedelta(weeks=5), LAST + timedelta(weeks=20)
ALL = f"{FEED}&targets=all&season={FIRST}/{END}"


@pytest.fixture
def flu(make_service):
    rows = (
        f"{LAST - timedelta(weeks=back)},{place},{round(3000 * growth**-back)}"
        for place, growth in (("Ohio,39,11883304", 1.25), ("Atlantis,99,", 0.8))
        for back in range(12)
    )
    service = make_service()
    content = "\n".join(["date,location_name,location,population,admissions", *rows])
    service.put("/datasets/flu", content=content).raise_for_status()
    run(service, schedule(service, "flu"))
    return service


def grouped(reply):
    groups = defaultdict(dict)
    for row in csv.DictReader(io.StringIO(reply.raise_for_status().text)):
        key = row["location"], row["target"], row["output_type"], row["horizon"]
        assert row["output_type_id"] not in groups[key] and bool(row["horizon"]) == bool(row["target_end_date"])
        groups[key][row["output_type_id"]] = float(row["value"])
    return dict(groups)


def test_every_target_is_there_and_they_agree(flu):
    reply = flu.get(ALL)
    groups = grouped(reply)
    assert grouped(flu.get(FEED)).items() <= groups.items()
    for horizon in "0123":
        samples = groups["39", "wk inc flu hosp", "sample", horizon]
        assert list(samples) == [f"OH{number:02}" for number in range(100)]
        by_level = groups["39", "wk inc flu hosp", "quantile", horizon]
        assert by_level["0.35"] <= np.median(list(samples.values())) <= by_level["0.65"]
        changes = groups["39", "wk flu hosp rate change", "pmf", horizon]
        assert sum(changes.values()) == pytest.approx(1) and max(changes, key=changes.get) == "large_increase"
    rising, fallen = (groups[place, "peak week inc flu hosp", "pmf", ""] for place in ("39", "99"))
    assert list(rising) == [str(FIRST + timedelta(weeks=week)) for week in range(26)]
    assert sum(rising.values()) == pytest.approx(1) and rising[str(FIRST)] == 0
    assert max(fallen, key=fallen.get) == str(FIRST)
    assert groups["39", "peak inc flu hosp", "quantile", ""]["0.5"] >= by_level["0.5"]
    assert ("99", "wk flu hosp rate change", "pmf", "0") not in groups  # it has no population
    assert reply.headers["Epifit-Missing-Targets"] == "wk flu hosp rate change"


def test_with_no_season_the_peaks_are_named_as_missing(flu):
    reply = flu.get(f"{FEED}&targets=all&region=Ohio")
    assert reply.headers["Epifit-Missing-Targets"] == "peak inc flu hosp,peak week inc flu hosp"
    assert {target for _, target, _, _ in grouped(reply)} == {"wk inc flu hosp", "wk flu hosp rate change"}


@pytest.mark.parametrize(
    ("change", "people", "horizon", "category"),
    [
        (29, 10**7, 0, 2),
        (30, 10**7, 0, 3),
        (170, 10**7, 0, 4),
        (-170, 10**7, 1, 1),
        (-500, 10**7, 3, 0),
        (9, 10**4, 0, 2),
    ],
)
def test_a_change_is_classed_by_the_hubs_thresholds(change, people, horizon, category):
    assert _change_chances(np.array([change]), people, horizon).argmax() == category


@pytest.mark.parametrize("season", ["2025", f"{FIRST}/2025-05-23", f"{END}/{FIRST}", "2020-11-21/2021-05-22"])
def test_a_bad_season_is_refused(flu, season):
    assert problem(flu.get(f"{FEED}&targets=all&season={season}"), 422)["field"] == "season"
