"""Named parts, pi, after and delay in a formula."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epifit.mechanistic.engine.parser import FUNCTIONS, MOST_CHARACTERS, MOST_DEPTH, Scope, parse, switch_date
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.documents import SEIR, with_rate

PARTS = ("p", "q", "r")
TOKENS = [*"apqr()+*,'\" 1", "pi", "onset", "after(", "delay(", "exp(", "'2025-03-01'", "'2025-02-30'", "**", "\0"]
TEXTS = st.lists(st.sampled_from(TOKENS), max_size=8).map("".join)


def formulas_in(*names):
    return st.recursive(
        st.sampled_from([*names, "a", "2", "pi", "after('2025-03-01')"]),
        lambda inner: st.tuples(inner, st.sampled_from("+-*/"), inner).map(" ".join) | inner.map("exp({})".format),
        max_leaves=5,
    )


def built(document):
    return build("m", ModelDocument(**document), DEFAULT_LIMITS)


@settings(max_examples=300)
@given(TEXTS | formulas_in(*PARTS), st.fixed_dictionaries(dict.fromkeys(PARTS, TEXTS | formulas_in(*PARTS))))
def test_any_text_with_any_parts_gives_a_checked_tree_or_an_error(text, parts):
    try:
        tree = parse(text, Scope(["a", "onset"], parts, flows=["onset"], steady=["a"]), "rate")
    except InputError as error:
        assert error.field == "rate" and error.code in ("bad_formula", "limit_exceeded") and error.remedy
    else:
        assert all(name in ("a", "onset") or switch_date(name) for name in tree.names)
        assert {node.op for node in tree.walk()} <= {"name", "number", "neg", *"+-*/", "**", "delay", *FUNCTIONS}
        assert len(list(tree.walk())) <= MOST_CHARACTERS


@settings(max_examples=200)
@given(formulas_in("p", "q"), formulas_in("q"), formulas_in())
def test_a_part_means_its_text_in_brackets(text, p, q):
    written_out = re.sub(r"\bq\b", f"({q})", re.sub(r"\bp\b", f"({p})", text))
    assert parse(text, Scope(["a"], {"p": p, "q": q})) == parse(written_out, Scope(["a"]))


def test_the_limits_hold_with_the_parts_written_out():
    doubling = {f"x{step}": f"x{step - 1} + x{step - 1}" for step in range(1, 9)} | {"x0": "a"}
    assert parse("x4", Scope(["a"], doubling)).value({"a": 1}) == 16
    with pytest.raises(InputError, match="written out, the formula is over 1,000"):
        parse("x8", Scope(["a"], doubling))
    chain = {f"x{step}": f"x{step - 1}" for step in range(1, 5000)} | {"x0": "a"}
    assert parse(f"x{MOST_DEPTH - 1}", Scope(["a"], chain)).names == {"a"}
    with pytest.raises(InputError, match="nested over"):
        parse("x4999", Scope(["a"], chain))


def test_pi_gives_way_to_a_name_of_the_models():
    assert parse("2 * pi", Scope([])).value({}) == 2 * math.pi
    assert parse("2 * pi", Scope(["pi"])).value({"pi": 0.1}) == 0.2
    parameters = SEIR["parameters"] | {name: {"value": 1} for name in ("pi", "after", "delay")}
    model = built(with_rate("pi * after * delay * I / N") | {"parameters": parameters})
    assert {"pi", "after", "delay"} <= model.acting


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"formulas": {"a": "b", "b": "a"}}, "formulas.a", "defined by itself: b → a → b"),
        ({"formulas": {"unused": "beta * J"}}, "formulas.unused", "'J' is not a name"),
        ({"formulas": {"beta": "1"}}, "formulas", "already among the parameters"),
        ({"inputs": ["I"]}, "inputs", "already among the compartments"),
        (with_rate("seen_now") | {"formulas": {"seen_now": "onset"}}, "flows.0.rate", "'onset' is not a name"),
        (with_rate("after(2025-03-01)"), "flows.0.rate", "a date in quotes"),
        (with_rate("after('2025-02-30')"), "flows.0.rate", "a date in quotes"),
        (with_rate("delay(I, 1, 1)"), "flows.0.rate", "no function 'delay' here"),
        ({"observes": {"x": "delay(I, 1, 1)"}}, "observes.x", "a formula in named flows"),
        ({"observes": {"x": "delay(delay(onset, 1, 1), 1, 1)"}}, "observes.x", "no other delay"),
        ({"observes": {"x": "delay(onset, 1)"}}, "observes.x", "2 argument"),
        ({"observes": {"x": "delay(onset, t, 1)"}}, "observes.x", "cannot change in time"),
        ({"parameters": SEIR["parameters"] | {"x": {"value": 1, "by_group": True}}}, "parameters.x.by_group", "groups"),
        ({"likelihood": {"deaths": "poisson"}}, "likelihood.deaths", "deaths"),
        ({"fits": ["deaths"]}, "fits", "deaths"),
    ],
)
def test_a_mistake_is_refused_with_its_place(changes, field, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        built(SEIR | changes)
    assert refusal.value.field == field


@pytest.mark.parametrize("factor", ["max(warmth - 15, 0)", "log(warmth)", "(1 - warmth)", "after('2025-01-01')"])
def test_a_flow_is_known_to_transmit_whatever_the_range_of_its_input(factor):
    model = built(with_rate(f"beta * {factor} * I / (S + I)") | {"inputs": ["warmth"]})
    assert [flow.infectious for flow in model.formulas] == [("I",), (), ()]
