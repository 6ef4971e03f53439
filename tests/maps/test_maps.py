import json

import numpy as np
import pytest

from epifit.maps.layout import laid_out
from epifit.maps.matching import built_in_outlines
from epifit.support.errors import InputError
from service.sources import labels
from tests.support.outlines import dataset_of, matched
from tests.support.seasons import squares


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
