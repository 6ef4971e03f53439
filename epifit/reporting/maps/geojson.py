"""This module reads GeoJSON (RFC 7946), as far as a map of regions needs it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from epifit.support.arrays import Array
from epifit.support.errors import InputError

FEATURE_ID = "id"  # as a property's name, it also stands for a feature's own id

_AS_GEOJSON = "Save the outlines as GeoJSON, with a Polygon or a MultiPolygon for each region."
LEAST_CORNERS = 3
_FURTHEST = 1e12  # of a coordinate, so that an area cannot overflow
_DEPTHS = {"Polygon": 3, "MultiPolygon": 4}


@dataclass(frozen=True)
class Feature:
    properties: Mapping[str, str]
    polygons: list[list[Array]]  # each is its outer ring and then its holes, as [corner, x or y]


class _WrongNesting(ValueError):
    """A geometry's coordinates are those of another type."""


def read_features(content: bytes, *, was_accepted: bool = False) -> list[Feature]:
    """Read the features that have an area.

    Points and lines are passed over, and so is any fault in a file that `was_accepted`.
    """
    document = _parsed(content)
    if document.get("type") == "Topology":
        raise _refusal("This is TopoJSON.")
    listed = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(listed, list):
        raise _refusal("It is no FeatureCollection.")
    features = []
    for number, given in enumerate(listed, 1):
        try:
            feature = Feature(_properties(given), list(_polygons(given.get("geometry") or {})))
        except (AttributeError, IndexError, KeyError, TypeError, ValueError, RecursionError) as error:
            if was_accepted:
                continue
            fault = error if isinstance(error, _WrongNesting) else "has coordinates or properties that cannot be read"
            raise _refusal(f"Feature {number} {fault}.") from None
        if feature.polygons:
            features.append(feature)
    if not features:
        raise _refusal("No feature has a polygon.")
    return features


def _refusal(cause: str) -> InputError:
    return InputError("outlines", cause, _AS_GEOJSON, code="unreadable_file")


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:  # as older desktop programs save it
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "cp1252", "replace")
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise _refusal(f"It is not JSON, from line {error.lineno} on.") from None
    return document if isinstance(document, dict) else {}


def property_name(given: str) -> str:
    """Drop the NULs with which shapefiles pad a name, and which Postgres cannot store."""
    return given.replace("\0", "")


def _properties(feature: Mapping[str, Any]) -> dict[str, str]:
    """Give a feature's properties as text. A code that a spreadsheet has made 6.0 is 6."""
    given = {FEATURE_ID: feature.get("id")} | (feature.get("properties") or {})
    return {
        property_name(name): str(int(value) if isinstance(value, float) and value.is_integer() else value)
        for name, value in given.items()
        if type(value) in (str, int, float)
    }


def _polygons(geometry: Mapping[str, Any]) -> Iterator[list[Array]]:
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)
    elif kind in _DEPTHS:
        if (depth := _depth(geometry["coordinates"])) not in (None, _DEPTHS[kind]):
            raise _WrongNesting(
                f"is a {kind}, whose coordinates lie {_DEPTHS[kind]} lists deep, but its own lie {depth}"
            )
        for rings in geometry["coordinates"] if kind == "MultiPolygon" else [geometry["coordinates"]]:
            if rings and len(rings[0]) >= LEAST_CORNERS:
                yield [_ring(corners) for corners in rings if len(corners) >= LEAST_CORNERS]


def _depth(coordinates: Any) -> int | None:
    """Count the lists round the first number, if there is one."""
    depth = 0
    while isinstance(coordinates, list):
        if not coordinates:
            return None
        coordinates, depth = coordinates[0], depth + 1
    return depth or None


def _ring(corners: list[list[float]]) -> Array:
    ring = np.array([(corner[0], corner[1]) for corner in corners], float)
    if ring.ndim != 2 or not (np.abs(ring) < _FURTHEST).all():
        raise ValueError
    return ring
