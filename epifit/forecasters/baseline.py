"""`baseline` forecasts no change, with quantiles from the series' past changes over the same span, taken both ways."""

from collections.abc import Iterator, Sequence

import numpy as np

from epifit.data.periods import DAYS_IN, WEEK
from epifit.data.snapshot import Snapshot
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.protocol import Forecaster
from epifit.forecasters.statistical import StatisticalOutcome
from epifit.forecasts.marginals import Marginals, steps_needed
from epifit.forecasts.paths.dependence import RANDOM_WALK
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.preprocessing.clean import cleaned_series, current
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.arrays import Array, Integers
from epifit.support.errors import InputError
from epifit.support.progress import Progress
from epifit.support.statistics import at

_SIDES = np.sign(np.array(QUANTILE_LEVELS) - 0.5)
_COVERAGES = np.abs(2 * np.array(QUANTILE_LEVELS) - 1)  # of the central interval that each level is an edge of
_MEMORY = {"week": 104, "month": 60}  # the past periods whose changes count


class Baseline(Forecaster):
    name = "baseline"
    summary = "No change, with quantiles from past changes: the forecast to beat"

    def forecast(self, snapshot: Snapshot, plans: Sequence[Plan], progress: Progress) -> Iterator[Outcome | InputError]:
        for plan in plans:
            history = plan.windows.history
            cleaned, marginals = cleaned_series(history), {}
            for name, each in current(cleaned, history).items():
                quantiles = _levels_ahead(each, steps_needed(each, history.end, plan.reach))
                marginals[name] = Marginals.of(each, quantiles, RANDOM_WALK)
            refusal = None if marginals else self.refusal(plan)
            yield refusal or StatisticalOutcome(plan, cleaned, marginals, {})


BASELINE = Baseline()


def _levels_ahead(cleaned: Cleaned, steps: int) -> Array:
    past = _past_levels(cleaned)
    longest_seen = max(int(np.isfinite(past[0]).sum()) // 2, 1)
    ahead = np.arange(1, steps + 1)
    apart = np.minimum(ahead, longest_seen)  # past that, changes grow as a random walk's do
    distances = _sizes_of_changes(past, apart) * np.sqrt(ahead / apart)[:, None]
    never_narrowing = np.maximum.accumulate(distances, axis=0)
    return np.maximum(cleaned.latest_level() + _SIDES * never_narrowing, 0)


def _past_levels(cleaned: Cleaned) -> Array:
    """Give the past levels, as [weekday on which the periods end, period].

    A daily series has weeks that end on each of the seven.
    """
    step = cleaned.stride
    count = min(_MEMORY[step], int(len(cleaned.daily) / DAYS_IN[step]) + 1)
    days_back = range(WEEK if cleaned.step == "day" else 1)
    return np.array([cleaned.levels(cleaned.last - back, step, count) for back in days_back])


def _sizes_of_changes(past: Array, apart: Integers) -> Array:
    """Give, as [periods apart, level], the size that the level's interval's share of such changes stayed under."""
    times = np.arange(1 - past.shape[1], 1)
    by_weekday = past[:, None] - at(past, times - apart[:, None])
    sizes = np.sort(np.abs(np.hstack(list(by_weekday))))  # the unknown ones come last
    known = np.isfinite(sizes).sum(axis=1, keepdims=True)
    places, rows = _COVERAGES * np.maximum(known - 1, 0), np.arange(len(apart))[:, None]
    lower = sizes[rows, np.floor(places).astype(int)]
    upper = sizes[rows, np.ceil(places).astype(int)]
    return np.where(known, lower + places % 1 * (upper - lower), 0)
