"""This module writes the integrator's source for flows that are formulas.

A small model's step is written out in full, so that it runs in registers. A larger one loops over its stages, groups
and cells, so that the time to compile it does not grow with them.

Such rates can change within a day, so the steps cannot be set beforehand. With the stages k, l, m and n of a
Runge-Kutta step, h(k − l − m + n) is about (hλ)³/4 of a compartment that changes at the rate λ. The kernel keeps
hλ below the step that was asked for in every lane, and takes a day again if it was not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from textwrap import indent

from epifit.mechanistic.engine.codegen import BLOCK, VECTOR, each_day
from epifit.mechanistic.engine.expressions import Node
from epifit.mechanistic.engine.flows import Formula
from epifit.mechanistic.engine.lowering import Lowering, Place

_MOST_UNROLLED = 200  # statements in a stage, of which each cell has three

# A block's lanes share their steps. `worst` is their largest error in a day over the tolerance, and falls as the cube
# of the number of steps. Up to 1, the next day has as few steps as leave a margin of 1.3. Up to 2, the day stands and
# the next has a quarter more. Above 2, the day is done again with a margin of 1.2, in at most 4 times the steps.
_TEMPLATE = """\
import math

import numba
import numpy as np


@numba.njit(
    "i8(f8[:, ::1], f8[:, :, ::1], i8[::1], i8, f8, i8, f8[:, :, ::1])",
    cache=True, nogil=True, error_model="numpy", fastmath={{"contract"}},
)
def advance(state, slots, starts, first_day, tolerance, most, out):
    lanes, taken = state.shape[1], 0
    w = np.empty({rows} * {block})
    for block in range(0, lanes, {block}):
        used = min({block}, lanes - block)
        width = 1 if used == 1 else (used + {vector} - 1) // {vector} * {vector}
        for j in range(width):
            for c in range({cells}):
                w[c * {block} + j] = state[c, block + min(j, used - 1)]
        segment, steps = -1, 1
{each_day}
            if segment != before:
                for j in range(width):
                    for f in range({count}):
                        w[{slots} + f * {block} + j] = slots[f, segment, block + min(j, used - 1)]
            while True:
                h = 1.0 / steps
                for j in range(width):
                    w[{excess} + j] = 0.0
                for step in range(steps):
                    t = day + step * h
{step}
                taken += steps
                at_dawn = out[0, row, block:]  # NaN in a lane that has failed, and stays so
                if steps == 1:  # the usual case, which is settled without the slower search for the worst lane
                    lanes_over = 0
                    for j in range(used):
                        is_running = not math.isnan(at_dawn[j])
                        is_accurate = w[{excess} + j] <= tolerance
                        lanes_over += is_running & (not is_accurate)
                    if lanes_over == 0:
                        break
                worst = 0.0
                for j in range(used):
                    if not math.isnan(at_dawn[j]):
                        excess = w[{excess} + j]
                        worst = max(worst, excess / tolerance if excess < 1e300 else 64.0)
                if worst <= 2.0:
                    if worst > 1.0:
                        steps = min(steps + 1 + steps // 4, most)
                    elif steps > 1:
                        steps = max(int(steps * (1.3 * worst) ** (1 / 3)) + 1, steps // 2)
                    break
                if steps >= most:
                    for j in range(width):
                        if not w[{excess} + j] <= 2.0 * tolerance:
                            for c in range({cells}):
                                w[c * {block} + j] = np.nan
                    steps = 1
                    break
                steps = min(int(steps * min(1.2 * worst, 64.0) ** (1 / 3)) + 1, most)
                for c in range({cells}):
                    for j in range(width):
                        w[c * {block} + j] = out[c, row, block + min(j, used - 1)]
    return taken
"""


# Rows of `w`: the state x, the stage's state y and slope k, the sum s of the slopes, and the measure e of their error.
_LOOPED_STEP = """\
for c in range({cells}):
    for j in range(width):
        i = c * {block} + j
        w[{y} + i], w[{s} + i], w[{e} + i] = w[i], 0.0, 0.0
time = t
for stage in range(4):
    for g in range({groups}):
        for j in range(width):
            own = g * {block} + j
{slopes}
    weight = 1.0 if stage % 3 == 0 else 2.0
    sign, length = 3.0 - 2.0 * weight, 0.5 * h if stage < 2 else h
    for c in range({cells}):
        for j in range(width):
            i = c * {block} + j
            slope = w[{k} + i]
            w[{s} + i] += weight * slope
            w[{e} + i] += sign * slope
            w[{y} + i] = w[i] + length * slope
    time = t + length
for j in range(width):
    w[{k} + j] = 0.0
for c in range({cells}):
    for j in range(width):
        i = c * {block} + j
        w[i] += h / 6.0 * w[{s} + i]
        if c < {compartments}:
            w[{k} + j] += h * abs(w[{e} + i]) / (abs(w[i]) + abs(w[{s} + i]) / 6.0 + {nobody})
for j in range(width):
    w[{excess} + j] = np.maximum(w[{k} + j], w[{excess} + j])"""
# Each stage's weight in the step, its sign in the error, and how far from the step's start the next one is taken.
_STAGES = ((1.0, 1.0, "(0.5 * h)"), (2.0, -1.0, "(0.5 * h)"), (2.0, -1.0, "h"), (1.0, 1.0, "h"))
_NOBODY = 1e-3  # people. An error is measured beside this, and what its compartment holds or gains in a day


@dataclass(frozen=True, eq=False)
class FormulaNetwork:
    """`counters` are rows of the state after the compartments, which add up what named flows have moved."""

    compartments: tuple[str, ...]
    flows: tuple[Formula, ...]
    counters: tuple[str, ...]
    groups: int = 1

    @property
    def slots(self) -> list[Node]:
        return self._written[0]

    @property
    def source(self) -> str:
        return self._written[1]

    @cached_property
    def cells(self) -> tuple[str, ...]:
        return (*self.compartments, *self.counters)

    @cached_property
    def _written(self) -> tuple[list[Node], str]:
        """The scratch array has rows for the state, for the error's excess, for a loop's stages, and for the slots."""
        cells = len(self.cells)
        rows = dict(zip("ykse", range(cells + 1, 5 * cells + 1, cells), strict=True))
        first_slot = 5 * cells + 1
        lowered = self._lowered(self.groups, lambda row, own: _at(rows["y"] + row, own), first_slot)
        if self.groups * (len(lowered.statements) + 3 * len(lowered.slopes)) > _MOST_UNROLLED:
            step = self._looped_step(lowered, rows)
        else:
            lowered = self._lowered(1, lambda row, _: f"y{row}", first_slot := cells + 1)
            step = "for j in range(width):\n" + indent("\n".join(self._unrolled_step(lowered)), " " * 4)
        source = _TEMPLATE.format(
            each_day=each_day(cells), rows=first_slot + len(lowered.slots), block=BLOCK, vector=VECTOR, cells=cells,
            count=len(lowered.slots), slots=first_slot * BLOCK, excess=cells * BLOCK, step=indent(step, " " * 20),
        )  # fmt: skip
        return lowered.slots, source

    def _lowered(self, groups: int, cell_at: Place, first_slot: int) -> Lowering:
        return Lowering(self.cells, self.flows, groups, cell_at, lambda row, own: _at(first_slot + row, own))

    def _looped_step(self, lowered: Lowering, rows: dict[str, int]) -> str:
        slopes = [f"{_at(rows['k'] + c * self.groups, True)} = {slope}" for c, slope in enumerate(lowered.slopes)]
        return _LOOPED_STEP.format(
            **{name: row * BLOCK for name, row in rows.items()},
            cells=len(self.cells), compartments=len(self.compartments), groups=self.groups, block=BLOCK,
            excess=len(self.cells) * BLOCK, nobody=_NOBODY,
            slopes=indent("\n".join([*lowered.statements, *slopes]), " " * 12),
        )  # fmt: skip

    def _unrolled_step(self, lowered: Lowering) -> Iterator[str]:
        """Write one step of one lane by the classical Runge-Kutta method, and the measure of its error."""
        cells, real, excess = range(len(self.cells)), range(len(self.compartments)), _at(len(self.cells), False)
        yield "time = t"
        yield from (f"y{c} = {_at(c, False)}" for c in real)
        for stage, (weight, sign, length) in enumerate(_STAGES):
            adds = "+=" if stage else "="
            yield from lowered.statements
            yield from (f"k{c} = {slope}" for c, slope in enumerate(lowered.slopes))
            yield from (f"s{c} {adds} {weight} * k{c}" for c in cells)
            yield from (f"e{c} {adds} {sign} * k{c}; y{c} = {_at(c, False)} + {length} * k{c}" for c in real)
            yield f"time = t + {length}"
        yield from (f"{_at(c, False)} += h / 6.0 * s{c}" for c in cells)
        # The compiler turns 1 / 6 into a constant, which spares each lane a division.
        errors = " + ".join(f"abs(e{c}) / (abs({_at(c, False)}) + abs(s{c}) * (1 / 6) + {_NOBODY})" for c in real)
        yield f"error = h * ({errors})"
        yield f"{excess} = np.maximum(error, {excess})"


def _at(row: int, own: bool) -> str:
    """Give a lane's value in a row of the scratch array, or in its group's `own` of the rows from there on."""
    return f"w[{row * BLOCK} + {'own' if own else 'j'}]"


network_of = lru_cache(maxsize=64)(FormulaNetwork)  # a model is copied often, and its flows seldom change
