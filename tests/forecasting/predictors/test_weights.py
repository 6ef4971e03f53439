"""The network is loaded only with the features that it was learnt with, and says what it was learnt from."""

import hashlib
import json
import shutil

import pytest

from epifit.forecasting.predictors.features import trend
from epifit.forecasting.predictors.network.weights import (
    FOLDER,
    ORIGIN_FILE,
    WEIGHTS_FILE,
    WrongNetworkError,
    learnt_origin,
    learnt_weights,
)

EDITS = {
    "without these features: persistence": lambda features: {k: v for k, v in features.items() if k != "persistence"},
    "that are gone: rainfall": lambda features: features | {"rainfall": 0.5},
    "in another order: growth_5_back, growth_4_back": lambda features: {"growth_4_back": 0} | features,
    "in another way when it was learnt: is_monthly": lambda features: features | {"is_monthly": 0.001},
}


@pytest.fixture
def copy(tmp_path):
    for name in (WEIGHTS_FILE, ORIGIN_FILE):
        shutil.copy(FOLDER / name, tmp_path)
    return tmp_path


def test_the_origin_has_a_seed_for_each_network_and_a_name_for_each_input(copy):
    origin = learnt_origin(copy)
    assert learnt_weights(copy).season["w0"].shape[:2] == (len(origin.seeds), len(origin.features))
    assert {source.set for source in origin.sources.values()} == {*origin.sets, None}


@pytest.mark.parametrize("cause", EDITS)
def test_other_features_stop_the_loading_and_are_named(copy, cause):
    origin = json.loads((copy / ORIGIN_FILE).read_text())
    (copy / ORIGIN_FILE).write_text(json.dumps(origin | {"features": EDITS[cause](origin["features"])}))
    with pytest.raises(WrongNetworkError, match=rf"{cause}\. .*make learn"):
        learnt_weights(copy)


def test_a_feature_whose_code_has_changed_under_its_name_stops_the_loading(copy, monkeypatch):
    monkeypatch.setattr(trend, "_RECENT", 20)
    with pytest.raises(WrongNetworkError, match=r"in another way.*persistence"):
        learnt_weights(copy)


def test_weights_that_the_origin_does_not_describe_are_refused(copy):
    (copy / WEIGHTS_FILE).write_bytes((copy / WEIGHTS_FILE).read_bytes() + b" ")
    with pytest.raises(WrongNetworkError, match="is not the file"):
        learnt_weights(copy)


def test_the_real_data_are_those_that_the_origin_names(shared):
    hashes = {path: digest for learnt in learnt_origin().sets.values() for path, digest in learnt.sha256.items()}
    assert hashes == {path: hashlib.sha256((shared / path).read_bytes()).hexdigest() for path in hashes}
