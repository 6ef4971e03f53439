"""This module gives the distribution of each report with no outbreak, from the reports before it.

log μ = log exposure + holidays + weekday + min(trend + season + drift, ceiling)
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK, YEAR
from epifit.preprocessing.calendar import EFFECT_DOUBT
from epifit.support.arrays import TINY, Array, Integers, compiled
from epifit.surveillance.signals.baseline import SignalBaseline, fit_baseline
from epifit.surveillance.signals.drift import Departures, drift_of
from epifit.surveillance.signals.noise import (
    HALF_EVENT,
    Dispersion,
    deviations,
    dispersion_of,
    relative_variances,
    serial_correlation,
    weights_of,
    with_timing,
)
from epifit.surveillance.signals.p_values import Distributions
from epifit.surveillance.signals.recurring import Curve, curve_of, holidays_of
from epifit.surveillance.signals.stretch import Observed, Stretch
from epifit.surveillance.signals.terms import terms_of
from epifit.surveillance.signals.usual import FAR_ABOVE, UsualHigh, usual_high

_LEAST_ROUNDS, _MOST_ROUNDS = 2, 10
_SETTLED_EXTRA = 0.005  # the fall of κ in a round, under which it is the last
_DEVIATIONS_TO_FAR_ABOVE = 4.0  # at least, from the mean to twice the ceiling, however wild the past has been
_TIMING_LEEWAY = 20.0  # τ in square weeks, of a sharp season: it can come 10 weeks early, and be no outbreak
_SHARP_STEEPNESS = 0.03  # from which a season is sharp. A gentler one has less leeway
_BACKGROUND = 0.02  # events in a report, under which no time of the year falls unless the whole history does
_LENIENCE = 0.8  # deviations, by which the drift follows a rise further than the baseline would weigh it
# How many times the usual high the mean can be. It is more where there are seasons, which differ in size.
_HEADROOM, _SEASONAL_HEADROOM = 1.1, 1.5
_LEAST_FREEDOM = 2.0
_SKIPPED = -4.0  # deviations, below which a report of 0 is one that was not made
_STREAKY = (0.1, 0.25)  # correlations of the errors, between which a high week before ceases to be evidence


class _Errors(NamedTuple):
    """It says how the reports have differed from what was foreseen."""

    means: Array
    deviations: Array
    weights: Array  # of the history alone
    dispersion: Dispersion


def one_step_predictions(stretch: Stretch, country: str | None) -> Distributions:
    """Give the distributions of the reports after the stretch's history."""
    holidays = holidays_of(stretch, country)
    if holidays.any():
        stretch = replace(stretch, exposures=stretch.exposures * np.exp(holidays))
    known, later = stretch.known, slice(stretch.known, None)
    usual = usual_high(stretch.levels, stretch.year)
    curve = curve_of(stretch, usual.in_outbreak)
    observed = _observed(stretch, curve, usual)
    baseline = fit_baseline(terms_of(stretch.days, stretch.spans, curve.values, known), observed, curve.fitted)

    drift = drift_of(_departures(observed, baseline), known, by_weekday=stretch.step == "day")
    room = _log_ceiling(stretch, usual, has_curve=curve.fitted > 0) - baseline.levels[later]
    drift[later] = np.minimum(drift[later], room)
    background = min(float(stretch.counts[:known] @ observed.trust) / known, _BACKGROUND)
    errors = _errors(observed, np.maximum(baseline.means * np.exp(drift), background), baseline)

    expected = errors.means[later]
    if stretch.adds_up:
        expected = expected + _owed(stretch.days, stretch.counts, errors.means, errors.deviations)[later]
    by_counting = errors.dispersion.clumping / expected
    by_wavering = relative_variances(expected, curve.steepness[later], errors.dispersion) - by_counting
    most_wavering = np.square((FAR_ABOVE * np.exp(room - drift[later]) - 1) / _DEVIATIONS_TO_FAR_ABOVE)
    by_chance = (by_counting + np.minimum(by_wavering, most_wavering)) * (1 + baseline.leverages)
    by_doubt = stretch.doubts[later] + np.square(EFFECT_DOUBT * holidays[later])
    streakiness = serial_correlation(errors.deviations, errors.weights) + baseline.absorbed
    telling = np.interp(streakiness, _STREAKY, (1, 0))
    return Distributions(
        means=expected,
        variances=(by_chance + by_doubt) * np.square(expected),
        freedom=np.full(len(expected), max(errors.weights.sum() - baseline.fitted, _LEAST_FREEDOM)),
        week_before=telling * _week_before(errors.deviations, stretch.days, stretch.spans, known),
    )


def _observed(stretch: Stretch, curve: Curve, usual: UsualHigh) -> Observed:
    trust = 1.0 - usual.in_outbreak[-1 - stretch.periods_back(stretch.period_days)]
    sharpness = min(float(curve.steepness[: stretch.known].max()) / _SHARP_STEEPNESS, 1.0)
    leeway = _TIMING_LEEWAY * sharpness**2
    return Observed(stretch.days, stretch.counts, stretch.exposures, curve.steepness, leeway, trust)


def _errors(observed: Observed, means: Array, baseline: SignalBaseline) -> _Errors:
    """Learn the limits from how well each past report was foreseen, which the drift has changed."""
    counts, steepness, past = observed.counts, observed.steepness, slice(len(observed.trust))
    dispersion, weights = baseline.dispersion, baseline.weights[past]
    for rounds in range(1, _MOST_ROUNDS + 1):
        variances = relative_variances(means[past], steepness[past], dispersion)
        means = means * _bias(counts[past], means[past], weights / variances)
        before, dispersion = dispersion, dispersion_of(counts, means, steepness, weights, baseline.fitted, dispersion)
        lenient = with_timing(dispersion, observed.leeway)
        weights = observed.trust * weights_of(deviations(counts[past], means[past], steepness, lenient))
        if rounds >= _LEAST_ROUNDS and before.extra - dispersion.extra <= _SETTLED_EXTRA:
            break
    return _Errors(means, deviations(counts, means, steepness, dispersion), weights, dispersion)


def _log_ceiling(stretch: Stretch, usual: UsualHigh, has_curve: bool) -> Array:
    """Give the highest that the level can be with no outbreak, at each report after the history."""
    headroom = _SEASONAL_HEADROOM if has_curve else _HEADROOM
    years_ahead = (stretch.days[stretch.known :] - stretch.origin) / YEAR
    return np.log(headroom * usual.level / stretch.period_exposure) + usual.growth * years_ahead


def _departures(observed: Observed, baseline: SignalBaseline) -> Departures:
    """A clump of cases is added on both sides, so that small counts have a log, and move the drift little."""
    dispersion = baseline.dispersion
    lifted = baseline.means + dispersion.clumping
    excess = np.log((observed.counts + dispersion.clumping) / lifted)
    variances = relative_variances(lifted, observed.steepness, dispersion)
    scatter = np.sqrt(variances)
    weights = np.maximum(baseline.weights, weights_of(excess / scatter - _LENIENCE))
    weights[: len(observed.trust)] *= observed.trust
    return Departures(observed.days, excess, scatter, weights, dispersion.timing * observed.steepness / variances)


@compiled
def _bias(counts: Array, means: Array, information: Array) -> float:
    """Give the factor that makes the means right on average, which smoothing on the log scale does not."""
    ratios = total = TINY
    for row in range(len(counts)):
        ratios += information[row] * (counts[row] + HALF_EVENT / len(counts)) / means[row]
        total += information[row]
    return ratios / total


@compiled
def _owed(days: Integers, counts: Array, means: Array, deviation: Array) -> Array:
    """Give what the reports that were skipped in the week before each should have held.

    It is likely to hold that too.
    """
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
    """Give each later report one score for those of the six days before it, or for the one report that it follows."""
    scores = np.zeros(len(days) - known)
    for row in range(known, len(days)):
        earliest = days[row] - max(spans[row], WEEK - 1)
        first, total = row, 0.0
        while first > 0 and days[first - 1] >= earliest:
            first -= 1
            total += deviation[first]
        scores[row - known] = total / np.sqrt(max(row - first, 1))
    return scores
