"""Rt and the forecast sets, through HTTP. `make learn` scores every round."""

import re

import pytest

from tests.stack.test_acceptance import script
from tests.support.deployments import Embedded

LIMITS = {"flusight": 0.95, "influcast": 0.88, "us_covid": 0.97, "first_wave": 0.8}


@pytest.fixture(scope="module")
def deployment(shared, tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("scores"), workers=1) as running:
        yield running


def test_rt_beats_coris_method(deployment, shared):
    assert "10 days back" in script(deployment, shared / "acceptance/score_rt.py")  # it exits with 1 on a miss


@pytest.mark.parametrize(("name", "every"), [("flusight", 14), ("influcast", 5), ("us_covid", 8), ("first_wave", 2)])
def test_auto_beats_the_reference_in_a_sample_of_rounds(deployment, shared, name, every):
    printed = script(deployment, shared / "acceptance/score_sets.py", name, f"--every={every}")
    assert float(re.findall(r" log_wis=([\d.]+)", printed)[0]) <= LIMITS[name]
