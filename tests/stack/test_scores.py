"""The scoring scripts, through HTTP.

The network has learnt from the forecast sets and from Italy, so the tests on those guard against change alone.
`make trials` scores each with a network that has not.
"""

import re

import pytest

from tests.support.deployments import Embedded, script

pytestmark = pytest.mark.slow
LIMITS = {"flusight": 0.95, "influcast": 0.88, "us_covid": 0.97, "first_wave": 0.8}


@pytest.fixture(scope="module")
def deployment(shared, tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("scores"), dpc_source=shared / "dpc", workers=1) as running:
        yield running


def test_rt_beats_coris_method(deployment, shared):
    assert "10 days back" in script(deployment, shared / "acceptance/score_rt.py")  # it exits with 1 on a miss


@pytest.mark.parametrize(("name", "every"), [("flusight", 14), ("influcast", 5), ("us_covid", 8), ("first_wave", 2)])
def test_the_scores_on_a_learnt_set_have_not_got_worse(deployment, shared, name, every):
    printed = script(deployment, shared / "acceptance/score_sets.py", name, f"--every={every}")
    assert float(re.findall(r" log_wis=([\d.]+)", printed)[0]) <= LIMITS[name]


def test_the_scores_on_learnt_italy_have_not_got_worse(deployment, shared):
    cases, deaths = (
        {name: float(value) for name, value in re.findall(r"(\w+)=([\d.]+)", part)}
        for part in script(deployment, shared / "acceptance/score_hub.py").split(";")
    )
    assert cases["wis"] <= 0.95 and cases["log_wis"] <= 0.85
    assert deaths["wis"] <= 0.80 and deaths["log_wis"] <= 0.75
    for scores in (cases, deaths):
        assert 0.42 <= scores["cover_50"] <= 0.58
        assert 0.85 <= scores["cover_90"] <= 0.95


def test_signals_find_more_outbreaks_than_farrington_flexible(deployment, shared):
    printed = script(deployment, shared / "acceptance/score_alarms.py")
    for name, least_found, most_false in (("simulated", 0.63, 0.013), ("campylobacter", 0.57, 0.015)):
        found, false = map(float, re.findall(rf"{name} found=([\d.]+) beside \S+ false=([\d.]+)", printed)[0])
        assert found >= least_found and 0.005 <= false <= most_false


def test_the_bulletins_verdicts_hold_on_past_days(deployment, shared):
    assert "trend_said" in script(deployment, shared / "acceptance/score_verdicts.py")  # it exits with 1 on a miss
