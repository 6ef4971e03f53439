"""R0 and the herd immunity threshold are right, or null with a reason."""

import pytest

from tests.support.documents import SEIR, by_age, simulated_document


def with_vector(bite=0.3, among_vectors=0.0, compartments=("S", "I", "R", "U", "V")):
    """A host infects bite/0.2 vectors, and a vector bite/0.1 hosts and among_vectors/0.1 vectors."""
    return {
        "compartments": list(compartments),
        "flows": [
            {"from": "U", "to": "V", "rate": "(bite * I + spread * V) / N"},
            {"from": "V", "to": "U", "rate": "0.1"},
            {"from": "S", "to": "I", "rate": "bite * V / N", "name": "onset"},
            {"from": "I", "to": "R", "rate": "0.2"},
        ],
        "parameters": {"bite": {"value": bite}, "spread": {"value": among_vectors}},
        "initial": {"S": "N - 1", "I": "1", "U": "N"},
        "observes": {"new_cases": "onset"},
    }


@pytest.mark.parametrize(
    ("document", "infected_by_one"),
    [
        (with_vector(), 4.5),
        (with_vector(compartments=("U", "V", "S", "I", "R")), 4.5),
        (with_vector(0.2, among_vectors=0.05), 2 / (1 - 0.5)),
        (with_vector(0.1), 0.5),
    ],
)
@pytest.mark.slow
def test_the_threshold_is_the_share_of_hosts_that_must_be_immune(document, infected_by_one):
    threshold = simulated_document(document).indicators.herd_immunity_threshold
    assert threshold == pytest.approx(max(1 - 1 / infected_by_one, 0), abs=1e-3)


@pytest.mark.parametrize(("beyond", "grows"), [(-0.05, True), (0.05, False)])
@pytest.mark.slow
def test_an_outbreak_grows_only_below_the_threshold(beyond, grows):
    immune = simulated_document(with_vector()).indicators.herd_immunity_threshold + beyond
    initial = {"S": f"N * {1 - immune} - 1", "R": f"N * {immune}", "I": "1", "U": "N"}
    infectious = simulated_document(with_vector() | {"initial": initial}, 100).columns["I"]
    assert (infectious[100] > infectious[50]) == grows


def test_with_a_reservoir_there_is_no_threshold_and_a_reason():
    found = simulated_document(with_vector(among_vectors=0.15)).indicators
    assert found.herd_immunity_threshold is None and "persists in the population of U" in found.herd_immunity_note


@pytest.mark.parametrize(("document", "parameters"), [(SEIR, {"beta": 0.75, "seed": 1}), (by_age(2), {})])
@pytest.mark.slow
def test_one_population_needs_all_but_one_in_r0(document, parameters):
    found = simulated_document(document, parameters=parameters).indicators
    assert found.herd_immunity_threshold == pytest.approx(max(1 - 1 / found.r0, 0), abs=1e-3)
