"""Step 2: what the last reports will become.

With revisions, this is the chain ladder of insurers. For the report that is k periods behind the newest,

    log(final + c) = log(reported + c) + μ(k, region) + σ(k, region) ε,

where μ and σ are those of the same lag at past publications. A region's own are shrunk towards all regions'.
Without revisions, last reports that fall far below a steady trend are set aside as incomplete.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.special import stdtrit

from epifit.arrays import Array, Integers
from epifit.data.kinds import Step
from epifit.data.periods import steps_from
from epifit.data.revisions import UNDATED, Log
from epifit.data.series import Reports
from epifit.forecasting.clean import Cleaned, cut_to
from epifit.forecasting.quantiles import LEVELS
from epifit.notices import Notice

_LAGS = {"day": 28, "week": 6, "month": 4}  # reports that can still change
_HALF_LIFE_DAYS = {"day": 42, "week": 112, "month": 365}  # of a past publication's weight
_MOST_PUBLICATIONS, _LEAST_PUBLICATIONS = 90, 2
_OWN_WEIGHT = 4.0  # past publications at which a region's own record counts as much as all regions'
_LEAST_SHARE = 0.2  # of its final value, below which a report says too little to be scaled up
_STUDENT = stdtrit(4, LEVELS) * np.sqrt(0.5)  # revisions have heavy tails; this has variance 1


@dataclass(frozen=True)
class Nowcast:
    reports: Reports  # with the last values corrected
    sigma: Array  # of each value's logarithm
    offset: float

    def quantiles(self, rows: Integers) -> Array:
        logs = (
            np.log(np.maximum(self.reports.values[rows], 0) + self.offset)[:, None] + self.sigma[rows, None] * _STUDENT
        )
        return np.maximum(np.exp(logs) - self.offset, 0)


@dataclass(frozen=True)
class Ladder:
    """How one series' reports have grown in all regions. Arrays are by past publication, or by lag, or both."""

    step: Step
    publications: Integers
    days: Integers  # of the report at each lag, then
    newest: int  # the last day that any region has now
    weights: Array
    mean: Array
    variance: Array

    @classmethod
    def learn(cls, logs: list[Log], step: Step) -> "Ladder | None":
        dated = [log.rows((log.published != UNDATED) & np.isfinite(log.values)) for log in logs]
        days, published = (np.concatenate([getattr(log, part) for log in dated]) for part in ("days", "published"))
        outings, which = np.unique(published, return_inverse=True)
        if len(outings) <= _LEAST_PUBLICATIONS:
            return None
        newest = np.zeros(len(outings), np.int64)
        np.maximum.at(newest, which, days)
        newest = np.maximum.accumulate(newest)
        past = np.flatnonzero(newest < newest[-1])[-_MOST_PUBLICATIONS:]
        if len(past) < _LEAST_PUBLICATIONS:
            return None
        # A report that was as old then as the newest is now is the better guide.
        age = outings - newest
        weights = 0.5 ** ((outings[-1] - outings[past]) / _HALF_LIFE_DAYS[step]) / (
            1 + np.square((age[past] - age[-1]) / 2)
        )
        lags = np.array([steps_from(int(day), step, -np.arange(_LAGS[step])) for day in newest[past]])
        ladder = cls(step, outings[past], lags, int(newest[-1]), weights / weights.max(), *np.zeros((2, _LAGS[step])))
        for _ in range(3):  # the recent reports are not final either, so they are corrected with the last round's means
            growth, weight = (np.concatenate(each) for each in zip(*map(ladder._record, logs), strict=True))
            mean, variance, _ = _robust(growth, weight, ladder.mean)
            ladder = replace(ladder, mean=mean, variance=variance)
        return ladder

    def _lags(self, days: Integers) -> Integers:
        return np.round((self.newest - days) / {"day": 1, "week": 7, "month": 30.44}[self.step]).astype(np.int64)

    def _record(self, log: Log) -> tuple[Array, Array]:
        """[publication, lag]: how far a region's report has grown since, as a logarithm, and that figure's weight."""
        keys, offset = log.days * 10**7 + log.published, _offset(log.values)
        then, now = (
            np.searchsorted(keys, self.days * 10**7 + day, "right") - 1
            for day in (self.publications[:, None], 10**7 - 1)
        )
        early, late = (
            np.where(log.days[rows] == self.days, np.maximum(log.values[rows], 0), np.nan) for rows in (then, now)
        )
        ahead = np.append(self.mean, 0)[np.clip(self._lags(self.days), 0, len(self.mean))]
        growth = np.log((late + offset) / (early + offset)) + ahead
        known = np.isfinite(growth) & (then >= 0)
        return np.where(known, growth, 0), np.where(known, self.weights[:, None] * late / (late + 10 * offset), 0)

    def correct(self, log: Log, reports: Reports) -> Nowcast:
        growth, weight = self._record(log)
        mean, variance, count = _robust(growth, weight, self.mean)
        own = count / (count + _OWN_WEIGHT)
        mean, variance = own * mean + (1 - own) * self.mean, own * variance + (1 - own) * self.variance
        lags, offset = np.clip(self._lags(reports.days), 0, len(mean)), _offset(log.values)
        mean, sigma = np.append(mean, 0)[lags], np.sqrt(np.append(variance * (1 + 1 / (count + _OWN_WEIGHT)), 0))[lags]
        values = np.where(
            reports.values > 0, np.maximum((reports.values + offset) * np.exp(mean) - offset, 0), reports.values
        )
        if reports.whole:  # the events that are still to come are a Poisson count
            sigma = np.sqrt(
                np.square(sigma) + np.maximum(np.expm1(mean), 0) * np.exp(-mean) / (np.abs(reports.values) + 1)
            )
        usable = int(np.flatnonzero(mean < -np.log(_LEAST_SHARE)).max(initial=len(mean) - 1)) + 1
        return Nowcast(
            replace(reports, values=np.where(mean, values, reports.values)).rows(slice(usable)), sigma[:usable], offset
        )


def _offset(values: Array) -> float:
    """Half an event, or a hundredth of the usual value where there are no events."""
    positive = values[values > 0]
    return 0.5 if not (positive % 1).any() else 0.01 * float(np.median(positive))


def _robust(growth: Array, weight: Array, usual: Array) -> tuple[Array, Array, Array]:
    """Huber's mean, the variance and the total weight at each lag. One region's great correction is no habit."""
    count = weight.sum(axis=0)
    total = np.maximum(count, 1e-9)
    mean = np.where(count > 0, (weight * growth).sum(axis=0) / total, usual)
    for _ in range(4):
        scale = (weight * np.abs(growth - mean)).sum(axis=0) / total
        mean = mean + (weight * np.clip(growth - mean, -scale, scale)).sum(axis=0) / total
    return mean, (weight * np.minimum(np.square(growth - mean), np.square(4 * scale))).sum(axis=0) / total, count


_STEADY_DAYS, _LOOKED_AT = 14, 7  # the days that show the trend, and the last ones, which are held against it
_PLAINLY_SHORT = np.log(0.5)
_SIGMAS = 4.0


def without_incomplete(cleaned: Cleaned, name: str) -> Cleaned:
    """The last report is plainly incomplete if it is under half of what a steady trend leads one to expect."""
    daily = cleaned.step == "day"
    if not cleaned.additive or cleaned.overdue:
        return cleaned
    values = (
        cleaned.daily[-(_STEADY_DAYS + _LOOKED_AT + 7) :] if daily else cleaned.levels(cleaned.last, cleaned.step, 9)
    )
    apart, looked_at = (7, _LOOKED_AT) if daily else (1, 1)
    if (
        len(values) < (_STEADY_DAYS + _LOOKED_AT + 7 if daily else 9)
        or not (values[:-looked_at] > 0).all()
        or np.isnan(values).any()
    ):
        return cleaned
    growth = np.log(np.maximum(values[apart:], 0.01 * values[:-apart] + 1e-300) / np.maximum(values[:-apart], 1e-300))
    steady, late = (
        growth[:-looked_at],
        growth[-looked_at:] - np.median(growth[-looked_at - (7 if daily else 2) : -looked_at]),
    )
    sigma = np.sqrt(np.var(steady) + cleaned.unit * 2 / values[-looked_at - apart : -apart].min())
    # An epidemic that turns does so over more days than a report takes to arrive.
    if late[-1] > min(_PLAINLY_SHORT, -_SIGMAS * sigma) or (daily and late[-1] - late[0] > _PLAINLY_SHORT):
        return cleaned
    short = int(np.cumprod(late[::-1] < -max(sigma, 0.05)).sum())
    last = int(steps_from(cleaned.last, cleaned.step, np.array(-short)))
    message = (
        f"The reports of {name} after {date.fromordinal(last)} look incomplete: "
        f"the last is {-np.expm1(late[-1]):.0%} below "
        "a steady trend. They were set aside. If the fall is real, the forecast is too high."
    )
    return cut_to(cleaned, last, Notice(code="incomplete_reports", message=message, series=name))
