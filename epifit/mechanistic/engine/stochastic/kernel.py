"""This kernel moves whole people by chance. `network.py` copies this file, with a model in place of the sample.

Each step sorts the flows of each run into two kinds (Haseltine and Rawlings, 2002):

- a flow that moves few people moves them one by one, at the times of Gillespie's exact method;
- one that moves many takes a leap: a Runge-Kutta step, driven by noise with a Poisson count's variance and skew.

A leap stands between two halves of the exact step, so the error of taking turns is of second order.
While numbers are small there is no leap, and so no error. A block of runs goes side by side, and shares its steps.
"""

import numba
import numpy as np

from epifit.mechanistic.engine.stochastic import lanes
from epifit.mechanistic.engine.stochastic.lanes import (
    LANES,
    ROW_BYTES,
    Floats,
    Rows,
    filled,
    in_any_lane,
    inlined,
    inner,
    where,
)
from epifit.mechanistic.engine.stochastic.randomness import exponential, next_word, normal, start_stream, uniform
from epifit.support.arrays import Array, Integers

# The model begins.
COMPARTMENTS, CELLS, FLOWS, SLOTS, LONGEST_STEP = 1, 1, 1, 1, 1.0
SOURCES = np.array([0])  # each flow's row of the state, or CELLS for none
TARGETS = np.array([1])
COUNTERS = np.array([1])
ACTING = np.array([1.0])  # by compartment: 1 if any flux depends on it


@inlined
def work_out_fluxes(w: Rows, time: Floats) -> None:
    """Work out FLUX, in people a day, from STATE and SLOT."""
    w[FLUX] = w[SLOT] * lanes.exp(-time) * w[STATE]


# The model ends.

MANY = 10.0  # people in a step, above which a flow leaps
MOST_CHANGE = 0.4  # the share of a large compartment that can enter or leave it in a step
LEAP_ROUNDS = 8  # a leap costs about as much as so many events
ROUNDING_ERROR, OVERFLOW = 1e-9, 1e300  # people a day

# The first row of each table in the scratch `w`. A table by cell has one more, for where there is no source or target.
STATE, SAVED, ENTERING, LEAVING = range(0, 4 * (CELLS + 1), CELLS + 1)
FLUX, LEAPS, SINGLY, NOISE, SUM, STREAM = range(4 * (CELLS + 1), 4 * (CELLS + 1) + 6 * FLOWS, FLOWS)
SLOT = STREAM + 2

# Of each Runge-Kutta stage: its time as a share of the step, its weight, and the time of the next.
STAGES = np.array([(0, 1 / 6, 1 / 2), (1 / 2, 1 / 3, 1 / 2), (1 / 2, 1 / 3, 1), (1, 1 / 6, 0)])


@inlined
def maximum(one: Floats, other: Floats) -> Floats:
    """Give the larger, or the second if either is NaN."""
    return where(one > other, one, other)


@inlined
def minimum(one: Floats, other: Floats) -> Floats:
    return where(one < other, one, other)


@inlined
def flux_of(w: Rows, flow: int) -> Floats:
    """Nobody leaves an empty compartment, even at a rate that has no limit there."""
    return where(w[STATE + SOURCES[flow]] > 0, w[FLUX + flow], 0)


@inlined
def checked(flux: Floats) -> Floats:
    """A flux that is negative or has no limit ends its run, as NaN."""
    return where(flux > -ROUNDING_ERROR, where(flux < OVERFLOW, flux, np.nan), np.nan)


@inlined
def move(w: Rows, flow: int, people: Floats) -> None:
    if SOURCES[flow] < CELLS:
        w[STATE + SOURCES[flow]] -= people
    if TARGETS[flow] < CELLS:
        w[STATE + TARGETS[flow]] += people
    if COUNTERS[flow] < CELLS:
        w[STATE + COUNTERS[flow]] += people


@inner
def checked_fluxes(w: Rows, time: float) -> None:
    work_out_fluxes(w, filled(time))
    for flow in range(FLOWS):
        w[FLUX + flow] = checked(flux_of(w, flow))


@inlined
def steps_a_day(w: Rows) -> float:
    """Choose the steps so that no compartment gains or loses over `MOST_CHANGE` of its people, or `MANY` if more."""
    for cell in range(CELLS + 1):
        w[ENTERING + cell] = w[LEAVING + cell] = filled(0)
    for flow in range(FLOWS):
        w[ENTERING + TARGETS[flow]] += w[FLUX + flow]
        w[LEAVING + SOURCES[flow]] += w[FLUX + flow]
    pace = filled(1 / LONGEST_STEP)
    for cell in range(COMPARTMENTS):
        turnover = maximum(ACTING[cell] * w[ENTERING + cell], w[LEAVING + cell])
        pace = maximum(turnover / maximum(MOST_CHANGE * w[STATE + cell], filled(MANY)), pace)
    return lanes.highest(pace)


@inlined
def choose_leaps(w: Rows, step: float) -> bool:
    """Say whether any flow leaps in any lane."""
    leaping = filled(0)
    for flow in range(FLOWS):
        w[LEAPS + flow] = w[FLUX + flow] * step > MANY
        w[SINGLY + flow] = 1 - w[LEAPS + flow]
        leaping += w[LEAPS + flow]
    return in_any_lane(leaping)


@inner
def one_by_one(w: Rows, time: float, length: float, most: int) -> int:
    """Run the flows that do not leap for that many days, an event a round in each lane, and count the rounds."""
    clock, middle = filled(0), filled(time + length / 2)
    word = next_word(w, STREAM)
    next_wait = exponential(word)
    for rounds in range(1, most):
        wait, share = next_wait, uniform(word)
        word = next_word(w, STREAM)  # a round ahead, so that the processor need not wait for the logarithm
        next_wait = exponential(word)
        work_out_fluxes(w, middle)
        total = filled(0)
        for flow in range(FLOWS):
            total += lanes.fabs(flux_of(w, flow)) * w[SINGLY + flow]
            w[SUM + flow] = total
        clock += wait / total
        if not in_any_lane(clock < length):
            for flow in range(FLOWS):
                w[STATE] += 0 * checked(flux_of(w, flow))  # which passes a NaN on
            return rounds
        pick = where(clock < length, share * total, np.inf)
        an_earlier_one = filled(0)
        for flow in range(FLOWS):
            this_or_earlier = pick < w[SUM + flow]
            move(w, flow, this_or_earlier - an_earlier_one)
            an_earlier_one = this_or_earlier
    return most


@inner
def move_part_of_the_way(w: Rows, share: float) -> None:
    """Move from SAVED, by that share of the people in FLUX."""
    for cell in range(CELLS):
        w[STATE + cell] = w[SAVED + cell]
    for flow in range(FLOWS):
        move(w, flow, share * w[FLUX + flow])
    for cell in range(COMPARTMENTS):
        w[STATE + cell] = maximum(filled(0), w[STATE + cell])


@inner
def draw_noise(w: Rows, time: float, step: float) -> None:
    """Its variance is what the flow moves at its rate in the middle of the step."""
    checked_fluxes(w, time)
    for flow in range(FLOWS):
        w[FLUX + flow] = w[LEAPS + flow] * w[FLUX + flow]
    move_part_of_the_way(w, step / 2)
    checked_fluxes(w, time + step / 2)
    for flow in range(FLOWS):
        z = normal(next_word(w, STREAM))
        skew = (z * z - 1) * (1 / 6)  # Cornish and Fisher's term for a Poisson count
        w[NOISE + flow] = lanes.sqrt(lanes.fabs(w[FLUX + flow]) * step) * z + skew
        w[SUM + flow] = filled(0)
    move_part_of_the_way(w, 0.0)


@inner
def leap(w: Rows, time: float, step: float) -> None:
    for cell in range(CELLS):
        w[SAVED + cell] = w[STATE + cell]
    draw_noise(w, time, step)
    for stage in range(len(STAGES)):
        checked_fluxes(w, time + STAGES[stage, 0] * step)
        for flow in range(FLOWS):
            w[FLUX + flow] = w[LEAPS + flow] * (w[FLUX + flow] * step + w[NOISE + flow])
            w[SUM + flow] += STAGES[stage, 1] * w[FLUX + flow]
        move_part_of_the_way(w, STAGES[stage, 2])  # after the last stage, that is back at the start
    for flow in range(FLOWS):
        people = maximum(filled(0), lanes.rint(w[SUM + flow]))
        move(w, flow, minimum(w[STATE + SOURCES[flow]], people))


@inner
def one_day(w: Rows, day: int, most: int) -> int:
    """Give the rounds that the day took, and stop at `most`."""
    rounds, left = 0, 1.0
    while left > 0 and rounds < most:
        time = day + 1 - left
        checked_fluxes(w, time)
        step = left / np.ceil(left * steps_a_day(w))
        if choose_leaps(w, step):
            rounds += one_by_one(w, time, step / 2, most) + LEAP_ROUNDS
            leap(w, time, step)
            rounds += one_by_one(w, time + step / 2, step / 2, most)
        else:
            rounds += one_by_one(w, time, step, most)
        left -= step
    return rounds


@inlined
def load_slots(w: Rows, numbers: Array, slots: Array, segment: int, columns: Integers, first: int) -> None:
    """Load the slots for the block from the lane `first`.

    The columns are in order, and a block's are often all the same.
    """
    for slot in range(SLOTS):
        w[SLOT + slot] = filled(slots[slot, segment, columns[first]])
    if columns[first] != columns[first + LANES - 1]:
        for slot in range(SLOTS):
            for lane in range(LANES):
                numbers[(SLOT + slot) * LANES + lane] = slots[slot, segment, columns[first + lane]]


@numba.njit(  # type: ignore[untyped-decorator]
    "i8(f8[:, ::1], f8[:, :, ::1], i8[::1], i8[::1], i8[::1], i8, i8, i8, f8[:, :, ::1])",
    cache=True, nogil=True, error_model="numpy",
)  # fmt: skip
def advance(
    state: Array, slots: Array, columns: Integers, segments: Integers, keys: Integers, first_day: int, most_a_day: int,
    most: int, out: Array,
) -> int:  # fmt: skip
    """Fill `out` with the [cell, day, lane] states after each day. Gives the rounds that it took, and stops at `most`.

    `slots` are [slot, segment, column]. `columns` has each lane's, in order, and `segments` each day's.
    A lane's random numbers on a day come from its key alone. A block that needs `most_a_day` turns to NaN.
    """
    width = len(keys)
    assert width % LANES == 0 and state.shape == (CELLS, width) and out.shape == (CELLS, len(segments), width)
    memory = np.zeros((SLOT + SLOTS + 1) * LANES)
    unaligned = -np.int64(memory.ctypes.data) % ROW_BYTES // memory.itemsize
    numbers = memory[unaligned:]  # the same as in `w`, one at a time
    w = lanes.rows_at(numbers.ctypes.data)
    w[STATE + CELLS] = filled(np.inf)  # the source of those who come from nowhere
    rounds = 0
    for first in range(0, width, LANES):
        for cell in range(CELLS):
            w[STATE + cell] = lanes.read(state, cell * width + first)
        for row in range(len(segments)):
            if row == 0 or segments[row] != segments[row - 1]:
                load_slots(w, numbers, slots, segments[row], columns, first)
            start_stream(w, STREAM, lanes.bits_of(lanes.read(keys, first)), first_day + row)
            taken = one_day(w, first_day + row, min(most_a_day, most - rounds))
            rounds += taken
            if rounds >= most:
                return rounds
            failure = filled(np.nan if taken >= most_a_day else 0.0)  # a lane that has failed is NaN in every cell
            for cell in range(CELLS):
                failure += 0 * w[STATE + cell]
            for cell in range(CELLS):
                w[STATE + cell] += failure
                lanes.write(out, (cell * len(segments) + row) * width + first, w[STATE + cell])
    return rounds
