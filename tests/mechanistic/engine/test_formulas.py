"""The parser, and models of formulas beside SciPy."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine import formulas, kernels
from epifit.mechanistic.engine.integrator import SEARCH
from epifit.mechanistic.engine.parser import FUNCTIONS, Scope, parse
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.mechanistic.models.document import ModelDocument
from epifit.mechanistic.models.exporting import document_of
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.documents import SEIR, by_age, with_rate

TOKENS = [*"ab()+-*/,. 12e[]'_\\\n\0é", "**", "exp(", "min(", "1e999", "__import__", "lambda", " if "]
FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "1e-1"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", "*-"]), inner).map(" ".join),
        st.tuples(st.sampled_from(["", "-", "exp", "sin", "sqrt"]), inner).map("{0[0]}({0[1]})".format),
        st.tuples(inner, inner).map("max({0[0]}, {0[1]})".format),
    ),
    max_leaves=8,
)


def simulated(document, days=60, **fields):
    return simulate(SimulationRequest(model=document, population=10**6, days=days, **fields), DEFAULT_LIMITS)


@settings(max_examples=500)
@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_checked_tree_or_an_error_with_its_position(text):
    try:
        tree = parse(text, Scope(["a", "b"]), "rate")
    except InputError as error:
        assert error.field == "rate" and "At character" in error.cause and error.remedy
    else:
        assert tree.names <= {"a", "b"}
        assert {node.op for node in tree.walk()} <= {"name", "number", "neg", *"+-*/", "**", *FUNCTIONS}


@settings(max_examples=300)
@given(FORMULAS)
def test_a_formula_means_what_it_does_in_python(text):
    names = {"a": 1.3, "b": 0.7}
    with np.errstate(all="ignore"):
        ours = parse(text).value(names)
    with contextlib.suppress(ArithmeticError, ValueError, TypeError):
        if isinstance(theirs := eval(text, vars(math) | names), float | int) and np.isfinite(ours):
            assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("text", ["(" * 500 + "a" + ")" * 499, "-" * 900 + "a", "a" + "**a" * 300, "a+" * 600 + "a"])
def test_a_deep_or_long_formula_is_refused(text):
    with pytest.raises(InputError, match=r"nested|characters"):
        parse(text)


def test_no_name_or_number_of_the_users_reaches_the_source():
    def source(name, number):
        document = with_rate(f"{name} * I / N * {number}") | {"derived": {}}
        document["parameters"] = {name if key == "beta" else key: each for key, each in SEIR["parameters"].items()}
        return build("m", ModelDocument(**document), DEFAULT_LIMITS).formula_network.source

    assert source("import_os", 1.2345) == source("beta", 7)


@settings(max_examples=3)
@given(st.integers(1, 10**6))
@pytest.mark.slow
def test_generated_models_agree_with_scipy(seed):
    rng, names = np.random.default_rng(seed), list("ABCD")
    forms = ["{k} * {x} / N", "{k} * (1.1 + sin(t / 5))", "{k} * exp(-t / 30)", "min({k}, 0.2) * sqrt({x} / N + 0.01)"]
    flows = [
        {"from": a, "to": b, "rate": form.format(k=round(rng.uniform(0.05, 3), 2), x=rng.choice(names))}
        for form in [*forms, *rng.choice(forms, 2)]
        for a, b in [rng.choice(names, 2, replace=False).tolist()]
    ] + [{"to": "A", "rate": "50"}, {"from": "D", "rate": "0.01"}]

    def slopes(t, y):
        named, change = (
            vars(math) | dict(zip(names, y, strict=True)) | {"t": t, "N": 1e6},
            dict.fromkeys([*names, None], 0),
        )
        for flow in flows:
            moved = eval(flow["rate"], named) * named.get(flow.get("from"), 1)
            change[flow.get("from")] -= moved
            change[flow.get("to")] += moved
        return [change[name] for name in names]

    ours = simulated({"compartments": names, "flows": flows, "initial": {"B": 100, "C": 1e4}}).columns
    theirs = solve_ivp(slopes, (0, 60), [989_900, 100, 1e4, 0], "LSODA", np.arange(61), rtol=1e-10, atol=1e-8).y
    for name, expected in zip(names, theirs, strict=True):
        np.testing.assert_allclose(ours[name], expected, atol=1e-4 * expected.max() + 1e-6)


@pytest.mark.slow
def test_a_built_in_models_document_is_its_twin():
    fields = {"initial": {"I": 10}, "parameters": {"beta": 0.6, "alpha": 0.5, "gamma": 0.25}}
    own, twin = simulated("seir", **fields), simulated(document_of(MODELS["seir"]).model_dump(), **fields)
    for name in ("S", "active", "cases", "rt"):
        np.testing.assert_allclose(twin.columns[name], own.columns[name], rtol=1e-3)
    assert twin.indicators.r0 == pytest.approx(2.4, rel=1e-3)
    for name, model in MODELS.items():
        if document := document_of(model):
            assert build(name, document, DEFAULT_LIMITS).compartments == model.compartments


@pytest.mark.parametrize(
    ("rate", "said"),
    [("1e9", "too stiff"), ("-0.3", "goes negative"), ("log(-1)", "undefined"), ("-1e3", "negative|overflows|stiff")],
)
def test_a_model_that_cannot_be_followed_says_why(rate, said):
    with pytest.raises(InputError, match=said):
        simulated(with_rate(rate, 2), parameters={"beta": 0.5, "seed": 10})


@pytest.mark.parametrize("lanes", [1, 21])
@pytest.mark.slow
def test_a_loop_over_groups_gives_what_their_steps_written_out_do(monkeypatch, lanes):
    model = build("ages", ModelDocument(**by_age(2)), DEFAULT_LIMITS)
    written_out = model.formula_network
    assert "for g in" not in written_out.source
    monkeypatch.setattr(formulas, "_MOST_UNROLLED", 0)
    looped = replace(written_out)
    assert "for g in" in looped.source
    values = {each.name: np.full((1, 1), each.guess) for each in model.parameters}
    values["beta"] = np.linspace(0.3, 3, lanes)[None]
    first = {name: 100.0 if name[0] == "I" else 5e5 * (name[0] == "S") for name in model.compartments}

    def run(network):
        monkeypatch.setattr(type(model), "formula_network", property(lambda _: network))
        return System(model, 1e6, {name: np.zeros(1, int) for name in values}, {0: first}).run(
            values, lanes, 60, SEARCH
        )

    np.testing.assert_allclose(run(looped), run(written_out), rtol=1e-6, atol=1e-6)


@pytest.mark.slow
def test_twenty_groups_agree_with_scipy_and_are_compiled_as_a_loop():
    document = by_age(groups := 20)
    contacts, risk = np.array(document["contacts"]), np.array(list(document["parameters"]["risk"]["value"].values()))
    size, beta = 1e6 / groups, document["parameters"]["beta"]["value"]

    def slopes(t, state):
        s, e, i, a, h, _ = state.reshape(6, groups)
        infected, out = s * beta * (contacts @ (i + 0.5 * a)) / size, 0.1 * (1 + 0.5 * np.sin(t / 9)) * h
        rows = [-infected, infected - 0.5 * e, 0.3 * e - (risk + 0.25) * i, 0.2 * e - 0.25 * a, risk * i - out]
        return np.concatenate([*rows, 0.25 * (i + a) + out])

    ours = simulated(document).columns
    first = np.array([ours[f"{name}.{group}"][0] for name in document["compartments"] for group in document["groups"]])
    theirs = solve_ivp(slopes, (0, 60), first, "LSODA", np.arange(61), rtol=1e-10, atol=1e-8).y.reshape(6, groups, -1)
    for name, expected in zip(document["compartments"], theirs, strict=True):
        for group, own in zip(document["groups"], expected, strict=True):
            np.testing.assert_allclose(ours[f"{name}.{group}"], own, atol=1e-4 * own.max() + 1e-6)
    assert "for g in range(20)" in build("m", ModelDocument(**document), DEFAULT_LIMITS).formula_network.source


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_the_cache_has_a_size(monkeypatch, own_cache):
    monkeypatch.setattr(kernels, "MOST_ON_DISK", 2)
    for number in range(4):
        assert kernels.formula_kernel.__wrapped__(f"advance = {number}") == number
    assert len(list(own_cache.glob("models/*.py"))) == 2


def test_compiling_is_limited_by_processor_time_and_a_failure_is_remembered(monkeypatch, own_cache):
    monkeypatch.setattr(kernels, "COMPILE_SECONDS", 1)
    # It sleeps past the limit in the compiling process, which has those arguments, and not again when it is loaded.
    waits_once = "import sys, time; time.sleep(1.5 * (sys.argv[0] == '-c' and len(sys.argv) == 4)); advance = 7"
    assert kernels.formula_kernel.__wrapped__(waits_once) == 7
    for _ in range(2):
        with pytest.raises(InputError, match="processor time"):
            kernels.formula_kernel.__wrapped__("while True: pass")
        monkeypatch.setattr(kernels, "_compile", None)
