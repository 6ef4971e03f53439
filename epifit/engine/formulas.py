"""Writing the integrator's source for flows that are formulas.

Every part of a formula that involves neither a compartment nor time is a *slot*, which NumPy works out
for each lane and segment. The source therefore holds only positions and operators: no name and no number of
the user's, so other values, bounds or names compile nothing.

Such rates can change within a day, so the steps cannot be set beforehand. With the stages k, l, m and n of a
Runge-Kutta step, h(k − l − m + n) is about (hλ)³/4 of a compartment that changes at the rate λ. The kernel keeps
hλ below the step that was asked for in every lane, and takes a day again if it was not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from textwrap import indent

from epifit.engine.codegen import BLOCK, VECTOR, each_day
from epifit.engine.expressions import Node, joined, number
from epifit.engine.flows import Formula

_MOST_UNROLLED = 150  # statements in a stage; a larger model loops over its stages, which compiles far sooner
_CALLS = {
    "exp": "math.exp",
    "log": "np.log",
    "sqrt": "np.sqrt",
    "sin": "math.sin",
    "cos": "math.cos",
    "min": "min",
    "max": "max",
}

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
                    for j in range(width):
{step}
                taken += steps
                worst = 0.0
                for j in range(used):
                    if out[0, row, block + j] == out[0, row, block + j]:  # a lane that has failed stays NaN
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


@dataclass(frozen=True, eq=False)
class FormulaNetwork:
    """`counters` are rows of the state after the compartments, which add up what named flows have moved."""

    compartments: tuple[str, ...]
    flows: tuple[Formula, ...]
    counters: tuple[str, ...]

    @cached_property
    def _lowered(self) -> tuple[list[Node], list[str], list[str]]:
        """The slots, the statements of one stage, and the variable that holds each flow."""
        cells = {compartment: f"y{c}" for c, compartment in enumerate(self.compartments)} | {"t": "time"}
        slots: dict[Node, int] = {}
        statements: dict[str, str] = {}

        def constant(node: Node) -> bool:
            return node.names.isdisjoint(cells)

        def emit(node: Node) -> str:
            if constant(node):
                row = len(self.compartments) + len(self.counters) + slots.setdefault(node, len(slots))
                return f"w[{row * BLOCK} + j]"
            if node.op == "name":
                return cells[node.leaf]
            if node.op in ("*", "/"):  # the constant factors become one slot, wherever they stand
                above, below = _factors(node)
                fixed = [[each for each in side if constant(each)] for side in (above, below)]
                scale = [Node("/", tuple(joined("*", number(1), *side) for side in fixed))] if any(fixed) else []
                text = " * ".join(map(emit, [*scale, *(each for each in above if not constant(each))]))
                text += "".join(f" / {emit(each)}" for each in below if not constant(each))
            elif node.op in _CALLS:
                text = f"{_CALLS[node.op]}({', '.join(map(emit, node.parts))})"
            else:
                text = f"-{emit(node.parts[0])}" if node.op == "neg" else f" {node.op} ".join(map(emit, node.parts))
            return statements.setdefault(text, f"v{len(statements)}")

        held = [emit(flow.flux) for flow in self.flows]
        return list(slots), [f"{variable} = {text}" for text, variable in statements.items()], held

    @property
    def slots(self) -> list[Node]:
        return self._lowered[0]

    @cached_property
    def source(self) -> str:
        cells, count = len(self.compartments) + len(self.counters), len(self.slots)
        step = indent("\n".join(self._step(cells, (cells + count) * BLOCK)), " " * 24)
        return _TEMPLATE.format(
            each_day=each_day(cells),
            rows=cells + count + 1, block=BLOCK, vector=VECTOR, cells=cells, count=count, slots=cells * BLOCK,
            excess=(cells + count) * BLOCK, step=step,
        )  # fmt: skip

    def _slopes(self) -> Iterator[str]:
        _, statements, held = self._lowered
        yield from statements
        for c, cell in enumerate((*self.compartments, *self.counters)):
            gains = [each for each, flow in zip(held, self.flows, strict=True) if cell in (flow.target, flow.counter)]
            losses = [each for each, flow in zip(held, self.flows, strict=True) if cell == flow.source]
            yield f"k{c} = {' + '.join(gains) or '0.0'}{''.join(f' - {each}' for each in losses)}"

    def _step(self, cells: int, excess: int) -> Iterator[str]:
        """One step of one lane by the classical Runge-Kutta method, and the measure of its error."""
        real, slopes = range(len(self.compartments)), list(self._slopes())

        def stage(weight: str, sign: str, length: str) -> Iterator[str]:
            yield from slopes
            yield from (f"s{c} += {weight} * k{c}" for c in range(cells))
            yield from (f"e{c} += {sign} * k{c}; y{c} = w[{c * BLOCK} + j] + {length} * k{c}" for c in real)
            yield f"time = t + {length}"

        yield "time = t"
        yield from (f"s{c} = 0.0" for c in range(cells))
        yield from (f"e{c} = 0.0; y{c} = w[{c * BLOCK} + j]" for c in real)
        if len(slopes) <= _MOST_UNROLLED:
            for terms in (
                ("1.0", "1.0", "(0.5 * h)"),
                ("2.0", "-1.0", "(0.5 * h)"),
                ("2.0", "-1.0", "h"),
                ("1.0", "1.0", "h"),
            ):
                yield from stage(*terms)
        else:
            yield "for stage in range(4):"
            yield "    weight = 1.0 if stage % 3 == 0 else 2.0; sign = 3.0 - 2.0 * weight"
            yield "    length = 0.5 * h if stage < 2 else h"
            yield from (f"    {line}" for line in stage("weight", "sign", "length"))
        yield from (f"w[{c * BLOCK} + j] += h / 6.0 * s{c}" for c in range(cells))
        # Beside what a compartment holds or gains in a day. A thousandth of a person is nobody.
        errors = " + ".join(f"abs(e{c}) / (abs(w[{c * BLOCK} + j]) + abs(s{c}) / 6.0 + 1e-3)" for c in real)
        yield f"error = h * ({errors})"
        yield f"w[{excess} + j] = w[{excess} + j] if error <= w[{excess} + j] else error"


def _factors(node: Node) -> tuple[list[Node], list[Node]]:
    """Those above and below the line."""
    if node.op not in ("*", "/"):
        return [node], []
    above, below = _factors(node.parts[0])
    for part in node.parts[1:]:
        up, down = _factors(part)[:: 1 if node.op == "*" else -1]
        above, below = above + up, below + down
    return above, below


network_of = lru_cache(maxsize=64)(FormulaNetwork)  # a model is copied often, and its flows seldom change
