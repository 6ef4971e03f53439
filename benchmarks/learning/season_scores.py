"""Scores of whole seasons: a year ahead beside hhh4, and FluSight's peaks beside its ensemble."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import numpy as np

from benchmarks.learning.examples import Examples
from benchmarks.learning.replaying import label_of
from benchmarks.learning.scores import forecasts
from benchmarks.learning.sets import peaks, published, targets
from epifit.data.periods import DAYS_IN, WEEK, month_lengths, steps_from
from epifit.evaluation.scoring import MEASURES, scores
from epifit.forecasting.paths import copula
from epifit.forecasting.predictors.network.changes import Networks
from epifit.forecasting.quantiles import quantiles
from epifit.support.arrays import Array

_BANDS = {"near": 31, "middle": 93, "far": 400}  # days ahead, at most
_LOG_WIS, _COVERAGE = map(MEASURES.index, ("log_wis", "coverage_90"))


class SeasonScores(NamedTuple):
    """Log WIS over hhh4's, and then the coverages of the 90% interval."""

    near: float
    middle: float
    far: float
    total: float
    coverage: float
    total_coverage: float

    def cells(self) -> list[str]:
        *ratios, coverage, total_coverage = self
        return [*(f"{ratio:.2f}" for ratio in ratios), f"{coverage:.0%}", f"{total_coverage:.0%}"]


class _Forecasts:
    def __init__(self, examples: Examples, networks: Networks) -> None:
        self._examples, self._dependence = examples, networks.dependence
        self._quantiles = forecasts(examples, networks)
        self._row_of = {label: row for row, label in enumerate(examples.label)}

    def paths(self, label: str, first: int, last: int) -> Array:
        """[period, path] of the periods that end within those days."""
        row, examples = self._row_of[label], self._examples
        step = "week" if examples.period[row] == WEEK else "month"
        ends = steps_from(examples.day[row], step, examples.horizons[row].astype(np.int64))
        own = self._quantiles[row] * (1 if step == "week" else month_lengths(ends)[:, None] / DAYS_IN[step])
        own, weeks = np.round(own[ends <= last]), DAYS_IN[step] / WEEK
        order = copula.scores(own, examples.level[row], examples.unit[row], weeks, self._dependence)
        return np.round(copula.ranked(own, order))[ends[ends <= last] >= first]


def _day(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def _scores_of(values: Array, truth: str) -> Array:
    return scores(quantiles(values)[None], np.array([float(truth)]))[0]


def season_scores(name: str, examples: Examples, networks: Networks) -> SeasonScores:
    made = _Forecasts(examples, networks)
    ours, theirs, covered = defaultdict(float), defaultdict(float), defaultdict(list)
    by_forecast = defaultdict(list)
    for target in targets(name):
        by_forecast[target["region"], target["origin"]].append(target)
    for (region, origin), own in by_forecast.items():
        label = label_of(region, "new_cases", date.fromisoformat(origin))
        paths = made.paths(label, _day(origin) + 1, _day(origin) + _BANDS["far"])
        for target in own:
            days, is_total = _day(target["date"]) - _day(origin), target["target"] != "value"
            periods = round(days / examples.period[0])
            band = "total" if is_total else next(band for band, most in _BANDS.items() if days <= most)
            found = _scores_of(paths[:periods].sum(axis=0) if is_total else paths[periods - 1], target["truth"])
            ours[band] += found[_LOG_WIS]
            theirs[band] += float(target["log_wis"])
            covered[is_total].append(found[_COVERAGE])
    ratios = (ours[band] / theirs[band] for band in (*_BANDS, "total"))
    return SeasonScores(*ratios, np.mean(covered[False]), np.mean(covered[True]))


def peak_scores(examples: Examples, networks: Networks) -> tuple[float, float]:
    """The ranked probability score of the week, and the log WIS of the size, over the ensemble's."""
    made, ours, theirs = _Forecasts(examples, networks), np.zeros(2), np.zeros(2)
    for peak in peaks():
        first, origin = _day(peak["first"]), _day(peak["origin"])
        label = label_of(peak["region"], "admissions", date.fromisoformat(peak["as_of"]))
        paths = made.paths(label, origin + 1, _day(peak["last"]))
        reported = _reported(peak["region"], peak["as_of"], first, origin)
        paths = np.vstack([np.broadcast_to(reported[:, None], (len(reported), copula.PATHS)), paths])
        reached = np.bincount(paths.argmax(axis=0), minlength=len(paths)).cumsum() / copula.PATHS
        has_come = first + WEEK * np.arange(len(paths)) >= _day(peak["peak_date"])
        ours += np.square(reached - has_come).sum(), _scores_of(paths.max(axis=0), peak["peak_size"])[_LOG_WIS]
        theirs += float(peak["week_rps"]), float(peak["size_log_wis"])
    week, size = ours / theirs
    return week, size


def _reported(region: str, as_of: str, first: int, last: int) -> Array:
    """Each week's admissions as they then stood, with 0 for a week that had no report."""
    series = published("flusight").seen(region, date.fromordinal(last), date.fromisoformat(as_of))
    assert series
    by_day = dict(zip(series.reports["admissions"].days.tolist(), series.reports["admissions"].values, strict=True))
    return np.array([by_day.get(day, 0.0) for day in range(first, last + 1, WEEK)])
