"""The law of each report with no outbreak, from the reports before it.

log μ = log exposure + baseline + drift + holidays
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epifit.data.periods import WEEK
from epifit.support.arrays import TINY, Array, Integers, compiled
from epifit.surveillance.signals.baseline import Baseline, fit_baseline
from epifit.surveillance.signals.drift import Departures, drift_of
from epifit.surveillance.signals.evidence import Laws
from epifit.surveillance.signals.holidays import Calendar
from epifit.surveillance.signals.noise import (
    HALF_EVENT,
    deviations,
    dispersion_of,
    relative_variances,
    serial_correlation,
    weights_of,
)
from epifit.surveillance.signals.terms import Terms, terms_of

_ROUNDS = 2
_BACKGROUND = 0.02  # events in a report, under which no time of the year falls unless the whole history does
_LENIENCE = 0.5  # deviations, by which the drift follows a rise further than the baseline would weigh it
_LARGEST_ERROR = 6.0  # deviations, at which one is cut before it is taken to come back
_LEAST_VARIANCE_SHARE = 1e-6  # of the baseline's, that the drift leaves
_EFFECT_DOUBT = 0.3  # the deviation of a holiday's effect in one year, over its size
_LEAST_FREEDOM = 2.0
_SKIPPED = -4.0  # deviations, below which a report of 0 is one that was not made
_STREAKY = (0.1, 0.25)  # correlations of the errors, between which a high week before ceases to be evidence


@dataclass(frozen=True)
class Stretch:
    """Reports in events, of which the first `known` are the history and the others are to be judged."""

    days: Integers
    spans: Integers
    counts: Array
    exposures: Array  # the days that each covers, times the share of it that is in
    doubts: Array  # the relative variance of that share
    known: int
    adds_up: bool


def foreseen(stretch: Stretch, country: str | None) -> Laws:
    days, counts, known = stretch.days, stretch.counts, stretch.known
    terms, calendar = _layout(days.tobytes(), stretch.spans.tobytes(), known, country)
    baseline = fit_baseline(terms, days, counts, stretch.exposures, known)
    departures = _departures(stretch, baseline)
    drift = drift_of(departures, known, by_weekday=bool(stretch.spans[known - 1] < WEEK))
    effects = _holiday_effects(calendar, departures, drift, known)
    background = min(counts[:known].sum() / known, _BACKGROUND)
    means = np.maximum(baseline.means * np.exp(drift + effects), background)

    # The limits come from how well each past report was foreseen, which the drift and the holidays have changed.
    dispersion, weights = baseline.dispersion, baseline.weights[:known]
    for _ in range(_ROUNDS):
        means *= _bias(counts[:known], means[:known], weights / relative_variances(means[:known], dispersion))
        dispersion = dispersion_of(counts, means, weights, baseline.fitted, dispersion)
        deviation = deviations(counts, means, dispersion)
        weights = weights_of(deviation[:known])

    later = slice(known, None)
    expected = means[later] + (_owed(days, counts, means, deviation)[later] if stretch.adds_up else 0)
    by_chance = relative_variances(expected, dispersion) * (1 + baseline.leverages)
    by_doubt = stretch.doubts[later] + np.square(_EFFECT_DOUBT * effects[later])
    streakiness = serial_correlation(deviation, weights) + baseline.absorbed
    telling = np.interp(streakiness, _STREAKY, (1, 0))
    return Laws(
        means=expected,
        variances=(by_chance + by_doubt) * np.square(expected),
        freedom=np.full(len(expected), max(weights.sum() - baseline.fitted, _LEAST_FREEDOM)),
        week_before=telling * _week_before(deviation, days, stretch.spans, known),
    )


@lru_cache(maxsize=256)
def _layout(days: bytes, spans: bytes, known: int, country: str | None) -> tuple[Terms, Calendar]:
    """What depends on the dates alone, which most regions share."""
    its_days, its_spans = np.frombuffer(days, np.int64).copy(), np.frombuffer(spans, np.int64).copy()
    return terms_of(its_days, its_spans, known), Calendar.of(its_days, its_spans, country)


def _departures(stretch: Stretch, baseline: Baseline) -> Departures:
    """A clump of cases is added on both sides, so that small counts have a log, and move the drift little."""
    clump = baseline.dispersion.clumping
    lifted = baseline.means + clump
    excess = np.log((stretch.counts + clump) / lifted)
    scatter = np.sqrt(relative_variances(lifted, baseline.dispersion))
    weights = np.maximum(baseline.weights, weights_of(excess / scatter - _LENIENCE))
    return Departures(stretch.days, excess, scatter, weights)


def _holiday_effects(calendar: Calendar, departures: Departures, drift: Array, known: int) -> Array:
    scatter = departures.scatter
    in_deviations = ((departures.excess - drift) / scatter).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    variance_share = np.dot(departures.weights[:known], np.square(in_deviations[:known])) / known
    variances = max(variance_share, _LEAST_VARIANCE_SHARE) * np.square(scatter[:known])
    return calendar.effects(in_deviations * scatter, 1 / variances)


@compiled
def _bias(counts: Array, means: Array, information: Array) -> float:
    """The factor that makes the means right on average, which smoothing on the log scale does not."""
    ratios = total = TINY
    for row in range(len(counts)):
        ratios += information[row] * (counts[row] + HALF_EVENT / len(counts)) / means[row]
        total += information[row]
    return ratios / total


@compiled
def _owed(days: Integers, counts: Array, means: Array, deviation: Array) -> Array:
    """What the reports that were skipped in the week before each should have held. It is likely to hold that too."""
    owed = np.zeros(len(days))
    for row in range(1, len(days)):
        before = row - 1
        while before >= 0 and counts[before] == 0 and (before == row - 1 or days[row] - days[before] <= WEEK):
            if deviation[before] < _SKIPPED:
                owed[row] += means[before]
            before -= 1
    return owed


@compiled
def _week_before(deviation: Array, days: Integers, spans: Integers, known: int) -> Array:
    """For each later report, one score for those of the six days before it, or for the one report that it follows."""
    scores = np.zeros(len(days) - known)
    for row in range(known, len(days)):
        earliest = days[row] - max(spans[row], WEEK - 1)
        first, total = row, 0.0
        while first > 0 and days[first - 1] >= earliest:
            first -= 1
            total += deviation[first]
        scores[row - known] = total / np.sqrt(max(row - first, 1))
    return scores
