"""A table of draws as a batch of trajectories."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epifit.dynamics.batch import trajectories
from epifit.dynamics.system import System
from epifit.engine.forcing import Values
from epifit.engine.integrator import LIKELIHOOD
from epifit.fitting.layout import Layout
from epifit.fitting.likelihood.posterior import WALK_FREEDOM
from epifit.support.arrays import Array, significant
from epifit.support.errors import InputError

_MOST_LANES, _LEAST_LANES = 1000, 64
_MOST_NUMBERS = 8_000_000  # of a batch's states


def labels(layout: Layout) -> list[str]:
    """The columns of the estimated values: `gamma`, or `beta[0]` for a first interval."""
    return [
        f"{name}[{row}]" if len(slots.starts) > 1 else name
        for name, slots in layout.slots.items()
        for row in np.flatnonzero(slots.free)
    ]


def drawn(
    system: System, layout: Layout, draws: Mapping[str, Array], today: int, days: int, seed: int
) -> tuple[System, Values]:
    """With an even sample of the draws in its lanes. Each random walk goes on past `today`, for `days` in all."""
    count = len(draws["chain"])
    lanes = min(count, _MOST_LANES, max(_MOST_NUMBERS // (days * len(system.model.cells)), _LEAST_LANES))
    rows = np.linspace(0, count - 1, lanes).astype(int)
    values, starts = dict(layout.values(np.array([draws[name][rows] for name in labels(layout)]))), dict(system.starts)
    for each in system.model.parameters:
        slots = layout.slots[each.name]
        if each.interval_days and slots.free.any():
            later = np.arange(max(slots.starts[-1] + each.interval_days, today), days, each.interval_days)
            rng = np.random.default_rng([seed, zlib.crc32(each.name.encode())])
            walk, last = (
                each.step_sd * rng.standard_t(WALK_FREEDOM, (len(later), lanes)).cumsum(axis=0),
                values[each.name][-1],
            )
            ahead = (
                last + walk * (slots.upper - slots.lower) if slots.lower < 0 else last * np.exp(np.minimum(walk, 50))
            )
            values[each.name] = np.vstack([values[each.name], np.clip(ahead, slots.lower, slots.upper)])
            starts[each.name] = np.append(slots.starts, later)
    return replace(system, starts=starts), values


@dataclass(frozen=True)
class Ensemble:
    system: System
    values: Values
    columns: dict[str, Array]  # [day, draw]

    @classmethod
    def run(cls, system: System, values: Values, days: int, field: str) -> "Ensemble":
        """The odd draw that cannot be followed so far takes a neighbour's course."""
        lanes = max(each.shape[1] for each in values.values())
        columns = trajectories(system, values, lanes, days, LIKELIHOOD)
        good = np.all([np.isfinite(columns[name][-1]) for name in system.model.compartments], axis=0)
        if good.mean() < 0.99:
            cause = f"{1 - good.mean():.0%} of the draws overflow, or change too fast to follow, within the horizon."
            raise InputError(field, cause, "Use a shorter horizon, or narrower bounds.", "model_failed")
        if not good.all():
            rows = np.where(good, np.arange(lanes), np.argmax(good))
            columns = {name: each[:, rows] for name, each in columns.items()}
        return cls(system, values, columns)


def quantiles(draws: Array, levels: tuple[float, ...]) -> Array:
    """Over the last axis, which becomes that of the levels."""
    return np.sort(draws, axis=-1)[..., np.round(np.array(levels) * (draws.shape[-1] - 1)).astype(int)]


def bands(ensemble: Ensemble) -> dict[str, Array]:
    """Each column's median, and its 90% interval unless it is a part of a compartment."""
    model, found = (
        ensemble.system.model,
        {name: quantiles(each, (0.05, 0.5, 0.95)) for name, each in ensemble.columns.items()},
    )
    banded = [name for name in found if not (model.totals and name in model.compartments)]
    edges = {
        f"{name}_{edge}": found[name][:, column] for name in banded for edge, column in (("lower", 0), ("upper", 2))
    }
    return {
        name: significant(each) for name, each in ({name: each[:, 1] for name, each in found.items()} | edges).items()
    }
