"""A stochastic fit finds courses, from which its paths and its scenarios go on."""

import base64
import zlib
from typing import Self

import numpy as np
from pydantic import BaseModel

from epifit.support.arrays import Array, Integers

_STORED_AS = "<i8"


class Filtered(BaseModel):
    """They are stored, since to find them again would take a particle filter for each."""

    rows: list[int]  # of the table of draws, one for each course
    cells: int
    changes: str  # of each [cell, day, course] from the day before, as whole numbers, compressed, in base 64

    @classmethod
    def of(cls, rows: Integers, courses: Array) -> Self:
        changes = np.diff(courses, axis=1, prepend=0).astype(_STORED_AS)
        packed = base64.b64encode(zlib.compress(changes.tobytes()))
        return cls(rows=rows.tolist(), cells=len(courses), changes=packed.decode())

    def courses(self) -> Array:
        changes = np.frombuffer(zlib.decompress(base64.b64decode(self.changes)), _STORED_AS)
        return changes.reshape(self.cells, -1, len(self.rows)).cumsum(axis=1, dtype=float)

    def dealt(self, lanes: int) -> Integers:
        """Give the course of each lane. One that serves several has other luck in each from today on."""
        return np.arange(lanes) * len(self.rows) // lanes
