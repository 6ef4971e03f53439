"""This module advances a batch of parameter vectors through whole days.

Rates change only at midnight, and every day is cut into equal steps, so steps land on every
breakpoint. All lanes share their steps, which keeps finite differences between lanes smooth.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from epifit.mechanistic.engine.flows import Birth, Infection, Network
from epifit.mechanistic.engine.forcing import COSINE, POLYNOMIAL, Shape
from epifit.mechanistic.engine.formulas import FormulaNetwork
from epifit.mechanistic.engine.kernels import formula_kernel, kernel
from epifit.support.arrays import Array, Integers, Mask, compiled

# The step times the sum of all rates. At 1 or below, RK4 is stable and keeps compartments positive.
# At 0.1 its error is about 1e-6 for each e-fold of growth.
SEARCH = 1.0
LIKELIHOOD = 0.4
REPORT = 0.1
MAX_RATE = 2_000.0  # per day; a faster lane gives NaN, and does not slow the others
_MAX_FITTED_RATE = 100.0  # per day, of a formula during a fit, where a lane's pace is found only by trying

_ABSOLUTE, _PER_CAPITA, _FORCED = range(3)


@dataclass(frozen=True)
class Rates:
    """It holds everything that varies in time, by segment of days."""

    starts: Integers  # each segment's first day
    flows: Array  # [flow, segment, lane]
    shape: Shape
    coefficients: Array  # the forcing's [coefficient, segment, lane], with one lane if all share it


def integrate(network: Network, rates: Rates, state: Array, first_day: int, days: int, step: float) -> Array:
    """Give the [compartment, day, lane] values on `days` days, of which the first holds `state`."""
    steps, too_fast = steps_per_day(network, rates, step)
    out = np.empty((len(state), days, state.shape[1]))
    shape = rates.shape
    kernel(network)(
        state, rates.flows, rates.coefficients, rates.starts, shape.origins, steps, shape.kind, shape.constant,
        first_day, out,
    )  # fmt: skip
    if len(too_fast):
        out[:, :, too_fast] = np.nan
    return out


def integrate_formulas(
    network: FormulaNetwork, slots: Array, starts: Integers, state: Array, days: int, step: float, budget: int
) -> Array:
    """Do as `integrate` does, from day 0.

    A lane that needs more than its day's share of `budget` steps turns to NaN.
    """
    most = max(int(min((MAX_RATE if step <= REPORT else _MAX_FITTED_RATE) / step, budget / days)), 1)
    out = np.empty((len(state), days, state.shape[1]))
    formula_kernel(network.source)(state, slots, starts, 0, step**3 / 4, most, out)
    return out


def steps_per_day(network: Network, rates: Rates, step: float) -> tuple[Integers, Integers]:
    """Give the steps that each segment's fastest lane needs, and the lanes that are too fast to follow."""
    steps, too_fast = np.ones(len(rates.starts), np.int64), np.zeros(rates.flows.shape[2], np.bool_)
    if not network.discrete:
        shape = rates.shape
        _pace(rates.flows, _roles(network), rates.coefficients, shape.kind, shape.constant, step, steps, too_fast)
    return steps, too_fast.nonzero()[0]


@cache
def _roles(network: Network) -> Integers:
    return np.array(
        [
            _FORCED if isinstance(flow, Infection)
            else _ABSOLUTE if isinstance(flow, Birth) and not flow.per_capita
            else _PER_CAPITA
            for flow in network.flows
        ]
    )  # fmt: skip


@compiled
def _pace(
    flows: Array,
    roles: Integers,
    shape: Array,
    kind: int,
    constant: float,
    step: float,
    steps: Integers,
    too_fast: Mask,
) -> None:
    for segment in range(flows.shape[1]):
        fastest = 0.5  # the forcing itself can bend on the scale of a day or two
        for lane in range(flows.shape[2]):
            own = min(lane, shape.shape[2] - 1)
            peak, total = abs(shape[0, segment, own]), abs(shape[4, segment, own])
            if kind == COSINE:
                peak += abs(shape[1, segment, own])
                total += constant
            elif kind == POLYNOMIAL:
                peak = max(peak, 1.0)
            for flow in range(len(roles)):
                if roles[flow] != _ABSOLUTE:
                    total += abs(flows[flow, segment, lane]) * (peak if roles[flow] == _FORCED else 1.0)
            if total <= MAX_RATE:
                fastest = max(fastest, total)
            else:
                too_fast[lane] = True
        steps[segment] = int(np.ceil(fastest / step))
