"""A copy of a built-in model's document fits as the original does."""

import json

import numpy as np
import pytest

from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.mechanistic.models.exporting import document_of
from tests.support.fits import codes, fit, planned, series_of

COPIED = [name for name, model in MODELS.items() if model.fits and document_of(model) and name != "seirs"]
OF_RT = {"long_generation", "indicator_withheld"}


def copy_of(name):
    return json.loads(document_of(MODELS[name]).model_dump_json())


def wave(population=None):
    days = np.arange(200)
    return series_of(
        population, new_cases=np.random.default_rng(0).poisson(20 + 400 * np.exp(-(((days - 190) / 30) ** 2)))
    )


def test_a_copy_of_seirs_gives_the_very_same_result():
    original, copy = (fit(wave(), model=model, draws=50) for model in ("seirs", copy_of("seirs")))
    assert copy.result == original.result and copy.request.start == original.request.start
    assert np.array_equal(copy.forecast.weekly["new_cases"], original.forecast.weekly["new_cases"])


def test_what_a_changed_copy_says_of_a_parameter_stands():
    copy = copy_of("seirs")
    copy["parameters"]["reported"] |= {"max": 0.2, "prior": {"distribution": "beta", "mean": 0.1, "sd": 0.01}}
    original, changed = (planned(wave(10**6), model=model).variants[0].layout.slots for model in ("seirs", copy))
    assert (changed["reported"].upper, changed["reported"].prior.mean) == (0.2, 0.1)
    assert changed["reported"].lower == original["reported"].lower
    assert changed["initial_reports"].prior == original["initial_reports"].prior


@pytest.mark.slow
@pytest.mark.parametrize("name", COPIED)
def test_a_copy_finds_the_same_fit_to_the_same_days(demo, name):
    original, copy = (fit(demo, model=model) for model in (name, copy_of(name)))
    assert copy.request.start == original.request.start
    assert copy.result.fit.sse == pytest.approx(original.result.fit.sse, rel=1e-3)
    assert (copy.result.indicators.rt or 0) == pytest.approx(original.result.indicators.rt or 0, rel=0.01)
    assert codes(copy) & OF_RT == codes(original) & OF_RT
    assert copy.forecast.weekly.keys() == original.forecast.weekly.keys()
    assert copy.forecast.weekly["active"] == pytest.approx(original.forecast.weekly["active"], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sir", "seir", "seird"])
def test_a_copy_adapts_to_counts_alone_as_the_original_does(name):
    fixed = {each: {"value": 0.3} for each in ("alpha", "gamma", "gamma_r") if MODELS[name].parts_of(each)}
    request = {"likelihood": "poisson", "parameters": fixed | {"reported": {"value": 0.01}}}
    original, copy = (fit(wave(10**7), model=model, **request).result for model in (name, copy_of(name)))
    assert copy.parameters.keys() == original.parameters.keys()
    assert copy.parameters == pytest.approx(original.parameters, rel=0.01)
    assert copy.fit.log_likelihood == pytest.approx(original.fit.log_likelihood, abs=0.05)
