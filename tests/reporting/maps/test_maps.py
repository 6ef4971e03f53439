import json

import numpy as np
import pytest

from epifit.reporting.maps import matching
from epifit.reporting.maps.geojson import read_features
from epifit.reporting.maps.layout import laid_out
from epifit.reporting.maps.matching import built_in_outlines
from epifit.support.errors import InputError
from service.sources import labels
from tests.support.outlines import dataset_of, matched
from tests.support.seasons import squares

RING = [[0, 0], [1, 0], [1, 1], [0, 0]]
MISNAMED = {"properties": {"name": "A"}, "geometry": {"type": "Polygon", "coordinates": [[RING, RING, RING]]}}
WRONGLY_NESTED = json.dumps({"features": [MISNAMED, *json.loads(squares("B"))["features"]]})


def test_features_are_matched_by_name_or_code_however_they_are_written():
    dataset = dataset_of(["Forlì", "Bari", "Pisa"], ["040", "072", "050"])
    assert matched(squares(["PISA", "forli", "Rome"], "NAME_2"), dataset).regions == ["Pisa", "Forlì", None]
    assert matched(squares([72, 50.0], "istat"), dataset).regions == ["Bari", "Pisa"]


def test_two_properties_that_disagree_are_not_guessed_between():
    document = json.loads(squares(["A", "B"]))
    for feature, neighbour in zip(document["features"], "BA", strict=True):
        feature["properties"]["neighbour"] = neighbour
    with pytest.raises(InputError, match="different outlines"):
        matched(json.dumps(document), dataset_of("AB"))
    assert matched(json.dumps(document), dataset_of("AB"), "name").regions == ["A", "B"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("date,cases", "not JSON"),
        ('{"type": "Topology"}', "TopoJSON"),
        ('{"features": [{"geometry": {"type": "Point", "coordinates": [1, 2]}}]}', "No feature has a polygon"),
        ('{"features": [{"geometry": {"type": "Polygon", "coordinates": [[1, 2, 3]]}}]}', "Feature 1"),
        (squares("AB").replace('"Polygon"', '"MultiPolygon"'), "Feature 1 is a MultiPolygon, whose coordinates lie 4"),
        (WRONGLY_NESTED, "Feature 1 is a Polygon, whose coordinates lie 3 lists deep, but its own lie 4"),
        (squares(["Elsewhere"]), "No feature has the name or the code"),
    ],
)
def test_outlines_that_cannot_be_used_are_refused(content, said):
    with pytest.raises(InputError, match=said):
        matched(content, dataset_of("AB"))


@pytest.mark.parametrize(
    ("names", "northern", "southern", "without"),
    [
        (["US", "Maine", "Florida", "Hawaii", "District of Columbia"], "Maine", "Florida", {"US"}),
        (list(labels.EUROPE), "NO", "IT", set()),
        (["Milano", "Palermo", "Forlì-Cesena"], "Milano", "Palermo", set()),
        (["Veneto", "Lazio", "Sicilia", "P.A. Trento"], "P.A. Trento", "Sicilia", set()),
    ],
)
def test_the_built_in_sources_have_outlines_with_north_at_the_top(names, northern, southern, without):
    layout = laid_out(built_in_outlines(dataset_of(names)))
    centres = {shape.region: shape.centre for shape in layout.shapes if shape.region}
    assert set(names) - set(centres) == without
    assert centres[northern][1] < centres[southern][1]
    assert (np.array(list(centres.values())) < [layout.width, layout.height]).all()


def test_a_few_names_in_common_bring_no_built_in_map():
    assert built_in_outlines(dataset_of(["Georgia", "Armenia", "Montana", "Nevada", "Iran"])) is None


def test_a_wrongly_nested_feature_that_an_earlier_release_took_is_left_off_the_map():
    assert [each.properties["name"] for each in read_features(WRONGLY_NESTED.encode(), was_accepted=True)] == ["B"]


def test_each_value_is_looked_at_once_however_many_names_the_properties_have(monkeypatch):
    document, looked_at, key = json.loads(squares([f"R{number}" for number in range(200)])), [], matching._key
    for number, feature in enumerate(document["features"]):
        feature["properties"][f"own {number}"] = "text"
    monkeypatch.setattr(matching, "_key", lambda text: looked_at.append(text) or key(text))
    assert matched(json.dumps(document), dataset_of(["R1", "R2"])).property == "name"
    assert len(looked_at) < 3 * 200


@pytest.mark.parametrize(
    "names",
    [
        ["United Kingdom", "Czech Republic", "North Macedonia", "Moldova", "Türkiye"],
        ["GB", "EL", "RS", "UA"],
        ["UK", "FR", "DE"],
        ["GBR", "DEU", "GRC", "ITA", "XKX", "MDA"],
        ["06", "36", "48", "12", "02"],
    ],
)
def test_built_in_outlines_know_other_names_and_codes(names):
    outlines = built_in_outlines(dataset_of(names))
    assert set(outlines.matched()) == set(names) and laid_out(outlines).with_several == []


def test_a_fips_code_is_its_own_state_and_the_united_kingdom_is_four_nations():
    def drawn(names):
        outlines = built_in_outlines(dataset_of(names))
        return {each.properties.get("name"): own for each, own in zip(outlines.features, outlines.regions, strict=True)}

    states = drawn(["06", "36", "48", "56", "72"])
    assert [states[name] for name in ("California", "New York", "Texas", "Wyoming")] == ["06", "36", "48", "56"]
    assert [drawn(["UK", "FR", "DE"])[name] for name in ("England", "Wales", "Ireland")] == ["UK", "UK", None]
    assert drawn(["UK", "England", "FR", "DE"])["Wales"] is None


@pytest.mark.parametrize("numbers", [range(1, 17), range(15, 30), range(10, 60, 10), [11, 24, 27, 28, 32, 75]])
def test_regions_that_are_merely_numbered_are_no_us_states(numbers):
    assert built_in_outlines(dataset_of([f"{number:02}" for number in numbers])) is None
