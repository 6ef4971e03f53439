"""This module says how transmission varies in time.

On each segment of days, every forcing is (c0 + c1 g1(t) + c2 g2(t) + c3 g3(t)) exp(-ρ(t - origin)).
The functions g are shared by all lanes, so the kernel evaluates nothing transcendental per lane and step.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from epifit.support.arrays import Array, Integers

_NO_LEVEL = 1e-100  # a lower one is taken as 0, since subnormal numbers are slow
FLAT, POLYNOMIAL, RATIONAL, COSINE = range(4)
COEFFICIENTS = 5  # c0 to c3, and ρ

Starts = Mapping[str, Integers]  # for each parameter, the days on which its values take effect
Values = Mapping[str, Array]  # for each parameter, a row per start and a column per lane (or one for all)


@dataclass(frozen=True)
class Shape:
    """It is a forcing laid over segments. `coefficients` gives an array of [coefficient, segment, lane]."""

    kind: int
    constant: float
    origins: Integers
    coefficients: Callable[[Values], Array]

    def at(self, values: Values, segments: Integers, days: Integers | Array) -> Array:
        """Give the forcing on the given days, which lie in the given segments, as [day, lane]."""
        c0, c1, c2, c3, rho = self.coefficients(values)[:, segments]
        tau, days = (days - self.origins[segments])[:, None], days[:, None]
        if self.kind == RATIONAL:
            varying = c1 * tau / np.maximum(days + self.constant, 1)
        elif self.kind == COSINE:
            varying = c1 * np.cos(self.constant * days)
        else:
            varying = tau * (c1 + tau * (c2 + tau * c3))
        return np.maximum(c0 + varying, 0) * np.exp(-rho * tau)


class Forcing(Protocol):
    @property
    def breaks(self) -> tuple[int, ...]:
        """Give days on which its formula changes, besides those on which a parameter does."""

    def over(self, segments: Integers, starts: Starts) -> Shape: ...


def in_effect(starts: Integers, days: Integers) -> Integers:
    """Give, for each day, the index of the last start that is not after it."""
    return np.maximum(np.searchsorted(starts, days, side="right") - 1, 0)


@dataclass(frozen=True)
class Seasonal:
    """The forcing is 1 + β1 cos(ωt), or just 1 with no period."""

    period_days: float | None = None
    breaks: tuple[int, ...] = ()

    def over(self, segments: Integers, starts: Starts) -> Shape:
        flat = np.zeros((COEFFICIENTS, len(segments), 1))
        flat[0] = 1
        if self.period_days is None:
            return Shape(FLAT, 0.0, segments, lambda _: flat)
        index = in_effect(starts["seasonality"], segments)

        def coefficients(values: Values) -> Array:
            table = np.repeat(flat, values["seasonality"].shape[1], axis=2)
            table[1] = values["seasonality"][index]
            return table

        return Shape(COSINE, 2 * np.pi / self.period_days, segments, coefficients)


@dataclass(frozen=True)
class Decay:
    """It is a continuous fall: from each t_k, by exp(-ρ_k(t - t_k)) or by 1 - ρ_k(t - t_k)/(t + shift).

    Nothing falls before `onset`. Where `beta` takes a new value, the fall begins again from that value.
    """

    rational: bool
    shift: float = 1.0
    onset: int = 0

    @property
    def breaks(self) -> tuple[int, ...]:
        return (self.onset,)

    def over(self, segments: Integers, starts: Starts) -> Shape:
        anchors = np.union1d(np.union1d(starts["rho"], starts["beta"]), [self.onset])
        anchors = anchors[anchors >= segments[0]]
        which, index = in_effect(starts["rho"], anchors), in_effect(anchors, segments)
        falling = (anchors >= self.onset)[:, None]
        spans = np.diff(anchors)[:, None] / (anchors[1:, None] + self.shift if self.rational else 1.0)
        fresh = np.searchsorted(anchors, starts["beta"]).tolist()
        runs = list(zip(fresh, [*fresh[1:], len(anchors)], strict=True))

        def coefficients(values: Values) -> Array:
            rho = values["rho"][which] * falling
            kept = 1 - rho[:-1] * spans if self.rational else np.exp(-rho[:-1] * spans)
            level = np.ones_like(rho)
            for first, end in runs:
                np.cumprod(kept[first : end - 1], axis=0, out=level[first + 1 : end])
            level[level < _NO_LEVEL] = 0
            table = np.zeros((COEFFICIENTS, len(segments), rho.shape[1]))
            table[0] = level[index]
            if self.rational:
                table[1] = -table[0] * rho[index]
            else:
                table[4] = rho[index]
            return table

        constant = float(self.shift)  # Numba would compile again for an integer
        return Shape(RATIONAL if self.rational else FLAT, constant, anchors[index], coefficients)


@dataclass(frozen=True)
class Spline:
    """It is a monotone cubic interpolation through a parameter's dated values, held flat outside them.

    Each curve after the first takes over on the day of its first knot.
    """

    curves: tuple[str, ...]
    breaks: tuple[int, ...] = ()

    def over(self, segments: Integers, starts: Starts) -> Shape:
        owner = np.zeros(len(segments), np.int64)
        for number, name in enumerate(self.curves[1:], 1):
            owner[segments >= starts[name][0]] = number
        origins, pieces = segments.copy(), []
        for number, name in enumerate(self.curves):
            knots, rows = starts[name], np.flatnonzero(owner == number)
            index = np.searchsorted(knots, segments[rows], side="right")
            origins[rows] = np.where(index > 0, knots[np.maximum(index - 1, 0)], segments[rows])
            pieces.append((name, knots.astype(float), rows, index))
        last: list[Array] = []  # the values of the last call and their table: a fixed curve is worked out once

        def coefficients(values: Values) -> Array:
            given = [values[name] for name in self.curves]
            if not last or any(old is not new for old, new in zip(last, given, strict=False)):
                table = np.zeros((COEFFICIENTS, len(segments), max(curve.shape[1] for curve in given)))
                for name, knots, rows, index in pieces:
                    table[:4, rows] = _cubics(knots, values[name])[:, index]
                last[:] = [*given, table]
            return last[-1]

        return Shape(POLYNOMIAL, 0.0, origins, coefficients)


def _cubics(knots: Array, values: Array) -> Array:
    """Give the coefficients as [power, piece, lane], with a flat piece before the first knot and one after the last."""
    from scipy.interpolate import PchipInterpolator

    table = np.zeros((4, len(knots) + 1, values.shape[1]))
    table[0, 0], table[0, -1] = values[0], values[-1]
    if len(knots) > 1:
        with np.errstate(over="ignore"):  # its harmonic mean of slopes overflows, harmlessly, on subnormal ones
            table[:, 1:-1] = PchipInterpolator(knots, values).c[::-1]
    return table
