"""Invented series with no outbreak, of the kinds that signals are tuned on, and an outbreak to add to each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from epifit.data.kinds import Kind, Step
from epifit.data.periods import WEEK, YEAR, steps_from
from epifit.data.series import TimeSeries
from epifit.preprocessing.calendar import CHRISTMAS_EVE, date_of
from epifit.support.arrays import Array, Integers

_FIRST_DAY = date(2010, 1, 3).toordinal()  # a Sunday
_WEEKS = 360
_OUTBREAK_SIZES = (1, 10)  # in deviations of the report in which it starts
_MEDIAN_DELAYS = (0.7, 1.5)  # of its cases from that start, in reports. Noufaily and others (2013) have 1
_ONSET_SPREAD = 0.5  # of the log of a delay
_A_HUNDRED_THOUSAND = 1e5


@dataclass(frozen=True)
class Quiet:
    """A series with no outbreak. Its last `judged` reports are scored."""

    days: Integers
    means: Array
    variances: Array
    step: Step = "week"
    judged: int = 49
    outbreaks_a_report: float = 0.0  # in its history
    people: float | None = None  # where it is reported as a rate

    def counts(self, rng: Generator) -> Array:
        clump = np.maximum(self.variances / self.means - 1, 1e-9)
        return rng.poisson(rng.gamma(self.means / clump, clump)).astype(float)

    def past_outbreaks(self, rng: Generator) -> Array:
        """Their cases by report, all before those that are judged."""
        history = len(self.days) - self.judged
        starts = rng.integers(history, size=rng.poisson(history * self.outbreaks_a_report))
        cases = sum((self._outbreak_from(rng, start) for start in starts), np.zeros(len(self.days)))
        return np.where(np.arange(len(self.days)) < history, cases, 0)

    def outbreak(self, rng: Generator) -> Array:
        """Its cases by report. It starts among those that are judged."""
        return self._outbreak_from(rng, len(self.days) - rng.integers(2, self.judged + 1))

    def _outbreak_from(self, rng: Generator, start: int) -> Array:
        cases = rng.poisson(rng.integers(*_OUTBREAK_SIZES, endpoint=True) * np.sqrt(self.variances[start]))
        delays = rng.uniform(*_MEDIAN_DELAYS) * rng.lognormal(0, _ONSET_SPREAD, cases)
        rows = start + delays.astype(int)
        return np.bincount(rows, minlength=len(self.days))[: len(self.days)]

    def reports(self, counts: Array) -> TimeSeries:
        before = steps_from(int(self.days[0]), self.step, np.array([-1]))
        kind: Kind = "rate" if self.people else "count"
        values = np.round(counts / self.people * _A_HUNDRED_THOUSAND, 3) if self.people else counts
        return TimeSeries(kind, self.step, self.days, np.diff(self.days, prepend=before), values)


def _weeks(rng: Generator, count: int = _WEEKS) -> Integers:
    return _FIRST_DAY + WEEK * (rng.integers(300) + np.arange(count))


def _wave(rng: Generator, days: Integers, cycles: int, most: float) -> Array:
    return rng.uniform(0, most) * np.cos(2 * np.pi * (cycles * days / YEAR + rng.random()))


def _smooth(rng: Generator, days: Integers, level: float) -> Array:
    """Means with a trend and two harmonics."""
    trend = rng.normal(0, 0.08) * (days - days[-1]) / YEAR
    return level * np.exp(trend + _wave(rng, days, 1, 0.8) + _wave(rng, days, 2, 0.4))


def _wandering(rng: Generator, count: int, persistence: float, deviation: float) -> Array:
    shocks = rng.normal(0, deviation * np.sqrt(1 - persistence**2), count)
    return np.exp(lfilter([1], [1, -persistence], shocks))


def steady(rng: Generator) -> Quiet:
    """Common or rare, with cases that come in clumps."""
    days = _weeks(rng)
    means = _smooth(rng, days, np.exp(rng.uniform(-2, 5)))
    return Quiet(days, means, means * rng.choice([1, 1.2, 1.5, 2, 5]))


def with_past_outbreaks(rng: Generator) -> Quiet:
    return replace(steady(rng), outbreaks_a_report=1 / 60)


def wandering(rng: Generator) -> Quiet:
    days = _weeks(rng)
    means = _smooth(rng, days, np.exp(rng.uniform(2, 7))) * _wandering(rng, _WEEKS, 0.93, rng.uniform(0.05, 0.25))
    return Quiet(days, means, means + np.square(rng.uniform(0.03, 0.15) * means))


def foodborne(rng: Generator) -> Quiet:
    """A summer plateau whose start moves from year to year, a dip at Christmas, and a catching up after it."""
    days = _weeks(rng)
    years = ((days - days[0] + date_of(days)[0]) // YEAR).astype(int)
    since_march = date_of(days) + rng.normal(0, 7, years[-1] + 1)[years]
    summer = 1 / (1 + np.exp((85 - since_march) / 10)) / (1 + np.exp((since_march - 235) / 28))
    since_christmas = date_of(days) - CHRISTMAS_EVE
    dip = rng.uniform(0.2, 0.6) * np.exp(-np.square((since_christmas - 6) / 6))
    catching_up = rng.uniform(0.1, 0.6) * np.exp(-np.square((since_christmas - 21) / 7))
    course = np.exp(rng.uniform(0.6, 1.1) * summer - dip + catching_up)
    means = np.exp(rng.uniform(3, 7)) * course * _wandering(rng, _WEEKS, 0.8, rng.uniform(0.04, 0.1))
    return Quiet(days, means, means + np.square(rng.uniform(0.04, 0.1) * means))


def influenza(rng: Generator) -> Quiet:
    """A sharp epidemic each winter, of any size, and up to a month early or late."""
    days = _weeks(rng)
    winters = np.arange(days[0] // YEAR, days[-1] // YEAR + 2) * YEAR + 30
    peaks, heights = rng.normal(winters, 18), rng.lognormal(2.3, 0.4, len(winters))
    means = np.exp(rng.uniform(1, 5)) * (1 + np.exp(-0.5 * np.square((days[:, None] - peaks) / 28)) @ heights)
    return Quiet(days, means, means + np.square(0.08 * means))


def winters_only(rng: Generator) -> Quiet:
    """Like influenza, but with no case in most weeks of the year."""
    quiet = influenza(rng)
    means = rng.uniform(0.05, 1) * (quiet.means - quiet.means.min()) + 0.05
    return replace(quiet, means=means, variances=means + np.square(0.1 * means))


def rare_after_an_epidemic(rng: Generator) -> Quiet:
    days = _weeks(rng)
    from_peak = (np.arange(_WEEKS) - rng.integers(20, 280)) / rng.uniform(2, 6)
    means = _smooth(rng, days, np.exp(rng.uniform(-3, 0.5))) + np.exp(rng.uniform(2, 6) - np.square(from_peak) / 2)
    return Quiet(days, means, means * rng.uniform(1, 2))


def lasting_change(rng: Generator) -> Quiet:
    """The level halved or doubled, two to four years before the end."""
    quiet = steady(rng)
    factor = np.where(np.arange(_WEEKS) >= _WEEKS - rng.integers(104, 208), rng.choice([0.5, 2]), 1)
    return replace(quiet, means=quiet.means * factor, variances=quiet.variances * factor)


def daily(rng: Generator) -> Quiet:
    days = _weeks(rng)[0] + np.arange(1100)
    weekdays = np.array([rng.uniform(0.3, 1), rng.uniform(1, 1.4), 1, 1, 1, 1, rng.uniform(0.4, 1)])
    means = _smooth(rng, days, np.exp(rng.uniform(-1, 5))) * weekdays[days % WEEK]
    return Quiet(days, means, means * rng.uniform(1, 3), "day", 90)


def monthly(rng: Generator) -> Quiet:
    days = steps_from(date(2010, 1, 31).toordinal(), "month", rng.integers(12) + np.arange(96))
    means = _smooth(rng, days, np.exp(rng.uniform(0, 6)))
    return Quiet(days, means, means * rng.uniform(1, 3), "month", 24)


def rates(rng: Generator) -> Quiet:
    return replace(steady(rng), people=rng.uniform(5e4, 2e6))


def young(rng: Generator) -> Quiet:
    """With 8 to 20 weeks of history."""
    days = _weeks(rng, 20)
    means = _smooth(rng, days, np.exp(rng.uniform(0, 5)))
    return Quiet(days, means, means * rng.uniform(1, 3), judged=12)


KINDS: dict[str, Callable[[Generator], Quiet]] = {
    "Weekly, common or rare": steady,
    "With outbreaks in its history": with_past_outbreaks,
    "With a level that wanders": wandering,
    "Like a foodborne disease": foodborne,
    "Like influenza": influenza,
    "With cases in winter alone": winters_only,
    "Rare, after an epidemic": rare_after_an_epidemic,
    "After a lasting change": lasting_change,
    "Daily": daily,
    "Monthly": monthly,
    "Rates": rates,
    "8 to 20 weeks of history": young,
}
