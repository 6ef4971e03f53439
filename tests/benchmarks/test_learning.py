"""The learning of the network still runs, and is the recipe that the shipped network records."""

import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.learning.dependence import FIRST_GUESS
from benchmarks.learning.examples import Examples
from benchmarks.learning.sets import FILES
from benchmarks.learning.simulations.endemic import endemic
from benchmarks.learning.simulations.flares import flares
from benchmarks.learning.simulations.outbreaks import outbreaks
from benchmarks.learning.simulations.recurrent import recurrent
from benchmarks.learning.simulations.seasons import seasons
from benchmarks.learning.simulations.steady import steady
from benchmarks.learning.simulations.waves import waves
from benchmarks.learning.sources import LEARNT_FROM, SOURCES, seed_of
from benchmarks.learning.training import STEPS, Part, near_network, season_network
from benchmarks.learning.widths import width_coefficients
from benchmarks.learning.writing import write_origin, write_weights
from epifit.evaluation.scoring import wis
from epifit.forecasting.predictors.network.changes import Networks, changes
from epifit.forecasting.predictors.network.weights import learnt_origin, learnt_weights
from tests.support import ROOT

SIMULATIONS = {each.__name__: each for each in (outbreaks, seasons, waves, steady, endemic, recurrent, flares)}


def simulated(name, seed, batches=12):
    return Examples.joined(SIMULATIONS[name](np.random.default_rng(seed), batches))


def test_a_network_that_is_learnt_and_written_loads_and_beats_no_change_on_new_outbreaks(tmp_path):
    parts = {name: Part(0.25, simulated(name, seed=0)) for name in SIMULATIONS}
    near, season = (
        {name: values[None] for name, values in learn(list(parts.values()), seed=0, steps=400).items()}
        for learn in (near_network, season_network)
    )
    write_weights(tmp_path, Networks(near, season, width_coefficients(list(parts.values()), near, None), FIRST_GUESS))
    write_origin(tmp_path, [0], parts)
    new = simulated("outbreaks", seed=1)
    next_week = changes(new.features(), new.ahead(1), learnt_weights(tmp_path))[:, 0]
    assert np.nanmean(wis(next_week, new.y[:, 0])) < 0.5 * np.nanmean(np.abs(new.y[:, 0]))


def test_the_shipped_network_was_learnt_by_todays_recipe():
    origin = learnt_origin()
    recorded = {name: (source.set, source.share, source.seed) for name, source in origin.sources.items()}
    assert recorded == {name: (SOURCES[name].set, SOURCES[name].share, seed_of(name)) for name in LEARNT_FROM}
    assert {name: list(learnt.sha256) for name, learnt in origin.sets.items()} == FILES
    assert origin.steps == STEPS


@pytest.mark.parametrize("name", FILES)
def test_contributing_says_where_each_set_comes_from(name):
    assert f"| `{name}` |" in (ROOT / "CONTRIBUTING.md").read_text()


def test_a_missing_set_is_named_before_any_learning(tmp_path):
    env = os.environ | {"EPIFIT_TEST_SHARED": str(tmp_path)}
    command = [sys.executable, "-m", "benchmarks.learning"]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and FILES["dpc"][0] in done.stderr and "CONTRIBUTING.md" in done.stderr
