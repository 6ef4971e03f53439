"""This module writes the integrator's source for one network.

A kernel specialised to its flows keeps every Runge-Kutta stage in registers. All per-lane values
live in one scratch array at constant offsets, so LLVM can prove that they do not overlap, and
vectorises the loop over lanes with no run-time checks. Such loops store every lane's value, changed or not:
LLVM turns `x = 0 if small else x` into a masked store, which is slow on AMD's processors that lack AVX-512.
"""

from collections.abc import Iterator
from textwrap import indent

from epifit.mechanistic.engine.flows import Birth, Death, Infection, Network
from epifit.mechanistic.engine.forcing import COEFFICIENTS, COSINE, POLYNOMIAL, RATIONAL

BLOCK = 64  # lanes advanced together; their scratch rows fit in the level-1 cache
VECTOR = 8  # a block is padded to a multiple of this, so that no lane is left to the scalar loop

_TEMPLATE = """\
import math

import numba
import numpy as np

_BASIS = "UniTuple(f8, 3)(i8, f8, f8, f8)"


@numba.njit(_BASIS, cache=True, error_model="numpy")
def basis(kind, constant, t, origin):
    tau = t - origin
    if kind == {polynomial}:
        return tau, tau * tau, tau * tau * tau
    if kind == {rational} and tau > 0.0:
        return tau / (t + constant), 0.0, 0.0
    if kind == {cosine}:
        return math.cos(constant * t), 0.0, 0.0
    return 0.0, 0.0, 0.0


@numba.njit(
    "void(f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], i8[::1], i8[::1], i8[::1], i8, f8, i8, f8[:, :, ::1])",
    cache=True, nogil=True, error_model="numpy", fastmath={{"contract"}},
)
def advance(state, rates, shape, starts, origins, steps, kind, constant, first_day, out):
    lanes = state.shape[1]
    w = np.empty({rows} * {block})
    for block in range(0, lanes, {block}):
        used = min({block}, lanes - block)
        width = 1 if used == 1 else (used + {vector} - 1) // {vector} * {vector}
        for j in range(width):
            total = 0.0
            for c in range({compartments}):
                w[c * {block} + j] = state[c, block + min(j, used - 1)]
                total += w[c * {block} + j]
            w[{inverse} + j] = 1.0 / total
        segment = -1
{each_day}
            h = 1.0 / steps[segment]
            origin = origins[segment]
            if segment != before:
                for j in range(width):
                    lane = block + min(j, used - 1)
                    for f in range({flows}):
                        w[{rates} + f * {block} + j] = rates[f, segment, lane]
                    lane = min(lane, shape.shape[2] - 1)
                    for c in range({terms}):
                        w[{shape} + c * {block} + j] = shape[c, segment, lane]
                    rho = shape[{terms}, segment, lane]
                    w[{decay} + j] = math.exp(-rho * (day - origin)) if rho != 0.0 and day != origin else 1.0
                    w[{half_decay} + j] = math.exp(-0.5 * rho * h) if rho != 0.0 else 1.0
            for step in range(steps[segment]):
                t = day + step * h
                a1, a2, a3 = basis(kind, constant, t, origin)
                b1, b2, b3 = basis(kind, constant, t + 0.5 * h, origin)
                c1, c2, c3 = basis(kind, constant, t + h, origin)
                for j in range(width):
{step}
"""


def each_day(cells: int) -> str:
    """Write the head of a kernel's loop over days, which writes out the state and finds the day's segment."""
    return f"""\
        for row in range(out.shape[1]):
            for c in range({cells}):
                source = w[c * {BLOCK}:]
                target = out[c, row, block:]
                for j in range(used):
                    # Subnormal numbers are slow, and mean nobody. Adding 0 turns -0 into 0.
                    is_somebody = abs(source[j]) >= 1e-100
                    target[j] = source[j] = source[j] * is_somebody + 0.0
                for j in range(used, width):  # the padding repeats the last lane
                    source[j] = source[used - 1]
            if row == out.shape[1] - 1:
                break
            day = first_day + row
            before = segment
            while segment + 1 < len(starts) and starts[segment + 1] <= day:
                segment += 1"""


def kernel_source(network: Network) -> str:
    rates = len(network.compartments)
    shape = rates + len(network.flows)
    decay = shape + COEFFICIENTS - 1
    offsets = {"rates": rates, "shape": shape, "decay": decay, "half_decay": decay + 1, "inverse": decay + 2}
    offsets = {name: row * BLOCK for name, row in offsets.items()}
    return _TEMPLATE.format(
        **offsets,
        each_day=each_day(len(network.compartments)),
        rows=decay + 3,
        block=BLOCK,
        vector=VECTOR,
        compartments=len(network.compartments),
        flows=len(network.flows),
        terms=COEFFICIENTS - 1,
        polynomial=POLYNOMIAL,
        rational=RATIONAL,
        cosine=COSINE,
        step=indent("\n".join(_step(network, offsets)), " " * 20),
    )


def _step(network: Network, at: dict[str, int]) -> Iterator[str]:
    """Write one step of one lane: the classical Runge-Kutta method, or Euler's for a discrete network."""
    cells = range(len(network.compartments))
    yield from (f"x{c} = w[{c * BLOCK} + j]" for c in cells)
    yield from (f"r{f} = w[{at['rates'] + f * BLOCK} + j]" for f in range(len(network.flows)))
    yield from (f"s{c} = w[{at['shape'] + c * BLOCK} + j]" for c in range(COEFFICIENTS - 1))
    yield f"inverse = w[{at['inverse']} + j]"
    yield f"ad = w[{at['decay']} + j]"
    yield f"bd = ad * w[{at['half_decay']} + j]"
    yield f"cd = bd * w[{at['half_decay']} + j]"
    yield f"w[{at['decay']} + j] = cd if cd > 1e-100 else 0.0"
    yield from (f"{t}f = (s0 + s1 * {t}1 + s2 * {t}2 + s3 * {t}3) * {t}d" for t in "abc")
    yield from _slopes(network, "x", "af", "k")
    if network.discrete:
        yield from (f"w[{c * BLOCK} + j] = max(x{c} + k{c}, 0.0)" for c in cells)
        return
    for previous, length, forcing, slope in (
        ("k", "0.5 * h", "bf", "l"),
        ("l", "0.5 * h", "bf", "m"),
        ("m", "h", "cf", "n"),
    ):
        yield from (f"y{c} = x{c} + {length} * {previous}{c}" for c in cells)
        yield from _slopes(network, "y", forcing, slope)
    yield from (f"w[{c * BLOCK} + j] = x{c} + h / 6.0 * (k{c} + n{c} + 2.0 * (l{c} + m{c}))" for c in cells)


def _slopes(network: Network, state: str, forcing: str, slope: str) -> Iterator[str]:
    value = {name: f"{state}{c}" for c, name in enumerate(network.compartments)}
    if any(isinstance(flow, Birth | Death) for flow in network.flows):
        yield f"alive = {' + '.join(value.values())}"
        yield "inverse = 1.0 / max(alive, 1e-100)"
    gains: dict[str, list[str]] = {name: [] for name in value}
    losses: dict[str, list[str]] = {name: [] for name in value}
    for f, flow in enumerate(network.flows):
        if isinstance(flow, Birth):
            yield f"q{f} = r{f}" + (" * alive" if flow.per_capita else "")
        else:
            contact = f" * {forcing} * inverse * {value[flow.infectious]}" if isinstance(flow, Infection) else ""
            yield f"q{f} = r{f}{contact} * {value[flow.source]}"
            losses[flow.source].append(f"q{f}")
        if not isinstance(flow, Death):
            gains[flow.target].append(f"q{f}")
    if network.discrete:  # in a whole day, no more can leave a compartment than it holds
        for name, leaving in losses.items():
            if leaving:
                yield f"share = min(1.0, {value[name]} / max({' + '.join(leaving)}, 1e-100))"
                yield from (f"{flow} *= share" for flow in leaving)
    for c, name in enumerate(network.compartments):
        yield f"{slope}{c} = {net_flow(gains[name], losses[name])}"


def net_flow(gains: list[str], losses: list[str]) -> str:
    """Write the source of a cell's slope, from that of the flows into it and out of it."""
    terms = [*(f"+ {flow}" for flow in gains), *(f"- {flow}" for flow in losses)]
    return " ".join(terms) or "0.0"
