"""The map of a report."""

import json

from epifit.reporting.bulletin.legends import LEVEL_TONES, Legend
from epifit.reporting.maps.layout import laid_out
from epifit.reporting.report.drawing import map_figure
from tests.support.outlines import dataset_of, matched


def names_on_map(widths):
    """Of regions that are strips of those widths in degrees, side by side, and 1 degree high."""
    features, left = [], 0
    for name, width in widths.items():
        ring = [[left, 0], [left + width, 0], [left + width, 1], [left, 1], [left, 0]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
        left += width
    content = json.dumps({"type": "FeatureCollection", "features": features})
    dataset = dataset_of(widths)
    layout = laid_out(matched(content, dataset))
    legend = Legend("Level", list(LEVEL_TONES.values()), dict.fromkeys(widths, "high"))
    figure = map_figure(layout, legend, dataset.label, "Admissions", "")
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert texts.count(LEVEL_TONES["high"].mark) == len(widths)
    return set(texts) - {LEVEL_TONES["high"].mark}


def test_a_region_is_named_only_where_its_name_fits_inside_it():
    assert names_on_map({"Upper Valley": 1, "Lower Valley": 0.1, "Ys": 0.1, "Ελλάδα": 1}) == {
        "Upper Valley",
        "Ys",
        "Ελλάδα",
    }


def test_a_name_that_the_font_cannot_show_is_left_off():
    assert names_on_map({"東京": 1, "Osaka": 1}) == {"Osaka"}
