"""Datasets that are little but their regions, and outlines matched to them."""

from epifit.reporting.maps.geojson import read_features
from epifit.reporting.maps.matching import own_outlines
from tests.support.files import read


def dataset_of(names, codes=None):
    places = zip(names, codes or names, strict=True)
    rows = [(f"2025-01-0{day}", name, code, 1) for name, code in places for day in (1, 2)]
    return read([("date", "region", "code", "new_cases"), *rows])


def matched(content, dataset, property=None):
    return own_outlines(read_features(content.encode()), dataset, property, None)
