"""The moments that people act on, in every season of a set: steep rises, and the weeks around each peak."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from benchmarks.trials.rounds import Round, Target
from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, YEAR, steps_from
from epifit.evaluation.scoring import outcomes
from epifit.support.arrays import Array, Integers
from training.sets import published

_REGIONS = 8  # of each set, spread evenly from the smallest to the largest
_ORIGINS_APART = {"week": 2, "month": 1}  # periods
_BEFORE_PEAK, _AFTER_PEAK = {"week": 8, "month": 2}, {"week": 2, "month": 0}  # periods
_RISE_PERIODS, _AHEAD = {"week": 2, "month": 1}, {"week": 4, "month": 1}
_STEEP = 1.5  # times the level before the rise
_HIGH = 0.5  # of the usual peak, which is the median of the earlier seasons'
_LEAST_KNOWN = 0.5  # of a season's periods
_LEAST_EVENTS = 10  # in a peak or a rise of counts


def moment_rounds(name: str, series: str, moment: str) -> Iterator[Round]:
    """Give the rounds of a few of a set's regions, which are all that a forecaster sees, at a `rise` or a `peak`."""
    dataset = _some_regions(published(name), series)
    step = next(iter(dataset.regions.values())).step
    periods = int((dataset.end - min(each.start for each in dataset.regions.values())).days / DAYS_IN[step]) + 1
    edges = steps_from(dataset.end.toordinal(), step, np.arange(-periods, 1))
    by_origin = defaultdict(list)
    for region, reported in dataset.regions.items():
        values, least = outcomes(reported, series, edges), _LEAST_EVENTS * reported.reports[series].whole
        for origin, target in _targets(region, values, step):
            size = values[origin] if target.so_far is None else target.truth
            if target.slice == moment and origin % _ORIGINS_APART[step] == 0 and size >= least:
                by_origin[origin].append(target)
    for origin, wanted in sorted(by_origin.items()):
        yield Round(name, dataset, series, date.fromordinal(edges[origin + 1]), None, wanted)


def _some_regions(dataset: Dataset, series: str) -> Dataset:
    by_size = sorted(dataset.regions, key=lambda region: dataset.regions[region].reports[series].values.sum())
    ranks = np.unique(np.linspace(0, len(by_size), _REGIONS + 2)[1:-1].astype(int))
    return replace(dataset, histories={by_size[rank]: dataset.histories[by_size[rank]] for rank in ranks})


def _targets(region: str, values: Array, step: Step) -> Iterator[tuple[int, Target]]:
    """Give each target with the position of its origin. The first season has no usual peak, and so no target."""
    earlier_peaks: list[float] = []
    for season in _seasons(values, YEAR / DAYS_IN[step]):
        peak = int(season[np.nanargmax(values[season])])
        if earlier_peaks:
            yield from _of_rises(region, values, season, float(np.median(earlier_peaks)), step)
            yield from _of_peak(region, values, season, peak, step)
        earlier_peaks.append(values[peak])


def _seasons(values: Array, year: float) -> Iterator[Integers]:
    """Give each whole season's positions, from one usual trough to the next."""
    times = np.arange(len(values))
    logs = np.log1p(np.nan_to_num(values, nan=np.nanmin(values)))  # reports pause between the seasons
    wave = (logs - logs.mean()) @ np.exp(2j * np.pi * times / year)
    first_trough = (np.angle(wave) / (2 * np.pi) + 0.5) % 1 * year
    numbers = np.floor((times - first_trough) / year)
    for number in np.unique(numbers):
        season = times[numbers == number]
        if np.isfinite(values[season]).sum() >= _LEAST_KNOWN * year:
            yield season


def _of_rises(region: str, values: Array, season: Integers, usual: float, step: Step) -> Iterator[tuple[int, Target]]:
    for origin in season.tolist():
        if values[origin] > _HIGH * usual and values[origin] > _STEEP * values[origin - _RISE_PERIODS[step]]:
            for ahead, truth in enumerate(values[origin + 1 : origin + 1 + _AHEAD[step]], 1):
                if np.isfinite(truth):
                    yield origin, Target("rise", region, ahead, ahead, truth, {})


def _of_peak(region: str, values: Array, season: Integers, peak: int, step: Step) -> Iterator[tuple[int, Target]]:
    first, last = int(season[0]), int(season[-1])
    for origin in range(max(peak - _BEFORE_PEAK[step], first), min(peak + _AFTER_PEAK[step] + 1, last)):
        if np.isfinite(values[origin]):
            so_far = tuple(np.nan_to_num(values[first : origin + 1]))
            yield origin, Target("peak", region, 1, last - origin, values[peak], {}, so_far, peak - first)
