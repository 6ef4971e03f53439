"""The learning of the network still runs, gives the same weights twice, and is the recipe that was shipped."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from epifit.evaluation.scoring import wis
from epifit.forecasters.auto.network import Network, shipped_network
from tests.support import ROOT
from training.dependence import FIRST_GUESS
from training.examples import Examples
from training.probe import probed_features
from training.recipe import RECIPE_FILE, checksums, recipe
from training.sets import FILES
from training.simulations.outbreaks import outbreaks
from training.sources import SOURCES
from training.training import Part, trained

RECORDED = json.loads(RECIPE_FILE.read_text())


def simulated_parts(batches=12):
    rng = np.random.default_rng(0)
    made = (source.make.func(rng, batches) for source in SOURCES.values() if source.set is None)
    return [Part(1, Examples.joined(Examples.of(case, rng) for case in cases)) for cases in made]


@pytest.mark.slow
def test_a_network_that_is_learnt_and_written_loads_and_beats_no_change_on_new_outbreaks(tmp_path):
    layers = {name: values[None] for name, values in trained(simulated_parts(), seed=0, steps=1500).items()}
    Network(list(probed_features()), layers, FIRST_GUESS).write(tmp_path / "weights.npz")
    network, ours, no_change = Network.read(tmp_path / "weights.npz"), 0, 0
    for case in outbreaks(np.random.default_rng(1), 10):
        quantiles = network.forecast(case.panel, case.inputs(np.array([1]))).quantiles[:, 0]
        ours += wis(np.log1p(quantiles), np.log1p(case.future[:, 0])).sum()
        no_change += np.abs(np.log1p(case.panel.levels[:, -1]) - np.log1p(case.future[:, 0])).sum()
    assert ours < 0.5 * no_change


def test_learning_gives_the_same_weights_twice_and_none_to_a_hidden_feature():
    hidden = np.array([name == "last_growth" for name in probed_features()])
    assert hidden.any()
    first, second = (trained(simulated_parts(batches=2), 0, hidden, steps=30) for _ in range(2))
    np.testing.assert_equal(first, second)
    assert (first["w0"].any(axis=1) == ~hidden).all()


def test_the_shipped_network_was_learnt_by_todays_recipe_and_with_todays_features():
    assert recipe().items() <= RECORDED.items(), "run `make learn`"
    assert probed_features() == pytest.approx(RECORDED["features"], abs=1e-3), "run `make learn`"
    assert list(RECORDED["features"]) == shipped_network().features


def test_the_real_data_are_those_that_the_recipe_names(shared):
    assert checksums() == RECORDED["data"]


@pytest.mark.parametrize("name", FILES)
def test_contributing_says_where_each_set_comes_from(name):
    assert f"| `{name}` |" in (ROOT / "CONTRIBUTING.md").read_text()


def test_a_missing_set_is_named_before_any_learning(tmp_path):
    env = os.environ | {"EPIFIT_TEST_SHARED": str(tmp_path)}
    command = [sys.executable, "-m", "training"]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and FILES["dpc"][0] in done.stderr and "CONTRIBUTING.md" in done.stderr
