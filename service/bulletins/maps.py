"""A map as the dashboard draws it."""

import numpy as np

from epifit.reporting.bulletin.legends import legends_of, map_notes
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.reporting.maps.layout import MapLayout
from epifit.support.arrays import Integers
from service.bulletins.schemas import Map, MapLegend, MapShape


def map_of(snapshot: BulletinSnapshot, layout: MapLayout) -> Map:
    label = snapshot.request.dataset.label
    shapes = [
        MapShape(
            region=shape.region,
            name=shape.region and label(shape.region),
            path="".join(map(_path, shape.rings)),
            centre=shape.centre,
            cramped=shape.is_cramped,
        )
        for shape in layout.shapes
    ]
    return Map(
        width=layout.width,
        height=layout.height,
        shapes=shapes,
        marked=layout.is_marked,
        legends={theme: MapLegend(**vars(legend)) for theme, legend in legends_of(snapshot).items()},
        notes=map_notes(snapshot, layout),
    )


def _path(ring: Integers) -> str:
    """In steps, which are shorter to write than places."""
    steps = " ".join(map(str, np.diff(ring, axis=0).ravel().tolist()))
    return f"M{ring[0, 0]} {ring[0, 1]}l{steps}z"
