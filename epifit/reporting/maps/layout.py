"""Outlines are laid on a page: projected, scaled, and with no more corners than can be seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epifit.reporting.maps.geojson import LEAST_CORNERS
from epifit.reporting.maps.matching import Outlines
from epifit.support.arrays import TINY, Array, Integers

_LONGER_SIDE, _MARGIN = 1000, 16  # in the page's units, to which every corner is rounded
_MOST_DEGREES = 360, 90  # of longitude and latitude. Anything larger is projected already
_WIDEST_AZIMUTHAL = 75  # degrees from the centre, beyond which the map is of the world
_ROWS_TRIED = np.linspace(0.3, 0.7, 5)  # of a shape's height, at which its mark may stand
_MARK_ROOM = 18
_MOST_MARKED = 150  # shapes


@dataclass(frozen=True)
class MapShape:
    region: str | None  # None for an outline that no region has
    rings: list[Integers]  # [corner, x or y], with y downwards. A hole runs against its outer ring
    centre: tuple[int, int]  # inside its largest part
    room: int  # for a mark there

    @property
    def is_cramped(self) -> bool:
        return self.room < _MARK_ROOM


@dataclass(frozen=True)
class MapLayout:
    width: int
    height: int
    shapes: list[MapShape]
    credit: str | None
    with_several: list[str]  # the regions that several features name

    @property
    def is_marked(self) -> bool:
        """Say whether its shapes are few enough for each to have a mark. More have patterns."""
        return len(self.shapes) <= _MOST_MARKED


def laid_out(outlines: Outlines) -> MapLayout:
    """Lay the map out, framed round the outlines that have a region. All features of one region make one shape."""
    by_region: dict[str | None, list[list[Array]]] = {None: []}
    for feature, region in zip(outlines.features, outlines.regions, strict=True):
        by_region.setdefault(region, []).extend(feature.polygons)
    corners = np.vstack([polygon[0] for region, polygons in by_region.items() if region for polygon in polygons])
    project = _projection(corners)
    projected = project(corners)
    lowest, extent = projected.min(axis=0), np.ptp(projected, axis=0)
    scale = (_LONGER_SIDE - 2 * _MARGIN) / max(extent.max(), TINY)
    width, height = (np.round(extent * scale).astype(int) + 2 * _MARGIN).tolist()

    def on_page(ring: Array) -> Integers:
        x, y = ((project(ring) - lowest) * scale + _MARGIN).T
        within_reach = np.column_stack([x, height - y]).clip(-_LONGER_SIDE, 2 * _LONGER_SIDE)
        return _without_repeats(np.round(within_reach).astype(np.int64))

    shapes = [
        _shape(region, [[on_page(ring) for ring in polygon] for polygon in polygons])
        for region, polygons in by_region.items()
        if polygons
    ]
    return MapLayout(width, height, shapes, outlines.credit, outlines.with_several())


def equal_area(degrees: Array, centre: Sequence[float]) -> Array:
    """Give Lambert's azimuthal projection of [corner, longitude or latitude], on a globe of radius 1."""
    east, north, centre_north = np.radians(degrees[:, 0] - centre[0]), np.radians(degrees[:, 1]), np.radians(centre[1])
    nearness = np.sin(centre_north) * np.sin(north) + np.cos(centre_north) * np.cos(north) * np.cos(east)
    stretch = np.sqrt(2 / np.maximum(1 + nearness, TINY))
    x = np.cos(north) * np.sin(east)
    y = np.cos(centre_north) * np.sin(north) - np.sin(centre_north) * np.cos(north) * np.cos(east)
    return stretch[:, None] * np.column_stack([x, y])


def _projection(corners: Array) -> Callable[[Array], Array]:
    if (np.abs(corners) > _MOST_DEGREES).any():
        return np.asarray
    # A mean of directions, so that a country on both sides of the 180th meridian stays in one piece.
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(corners[:, 0])).mean()))
    degrees_east = (corners[:, 0] - longitude + 180) % 360 - 180
    if np.ptp(degrees_east) > 2 * _WIDEST_AZIMUTHAL:
        return np.asarray
    centre = longitude + (degrees_east.min() + degrees_east.max()) / 2, (corners[:, 1].min() + corners[:, 1].max()) / 2
    return lambda ring: equal_area(ring, centre)


def _without_repeats(ring: Integers) -> Integers:
    moves = (ring != np.roll(ring, 1, axis=0)).any(axis=1)
    return ring[moves] if moves.any() else ring[:1]


def _area(ring: Integers) -> float:
    """Give a ring's area, whose sign is the way that the ring runs."""
    x, y = ring.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _shape(region: str | None, polygons: list[list[Integers]]) -> MapShape:
    rings = [
        ring if (_area(ring) > 0) == (number == 0) else ring[::-1]
        for polygon in polygons
        for number, ring in enumerate(polygon)
        if len(ring) >= LEAST_CORNERS
    ]
    largest = max(polygons, key=lambda polygon: abs(_area(polygon[0])))
    return MapShape(region, rings, *_place_of_a_mark(largest))


def _place_of_a_mark(polygon: list[Integers]) -> tuple[tuple[int, int], int]:
    """Give the middle of the longest stretch inside it, along a few rows near its own middle, and the room there."""
    starts, ends = np.vstack(polygon), np.vstack([np.roll(ring, -1, axis=0) for ring in polygon])
    (left, top), (_, height) = polygon[0].min(axis=0), np.ptp(polygon[0], axis=0)
    best, longest = (int(left), int(top)), 0.0
    for y in sorted(top + height * _ROWS_TRIED, key=lambda y: abs(y - top - height / 2)):
        crosses = (starts[:, 1] <= y) != (ends[:, 1] <= y)
        (x0, y0), (x1, y1) = starts[crosses].T, ends[crosses].T
        entries, exits = np.sort(x0 + (y - y0) * (x1 - x0) / (y1 - y0)).reshape(-1, 2).T
        if len(entries) and (length := min((exits - entries).max(), height / 2)) > longest:
            widest = (exits - entries).argmax()
            best, longest = (round((entries[widest] + exits[widest]) / 2), round(y)), length
    return best, round(longest)
