"""How complete a report is at each age, learnt from past publications as in the chain ladder of insurers.

The report that is k periods behind the newest holds a share p(k) of its final value. That share varies from one
publication to the next with a variance s²(k), beyond the chance of which cases have come in. A region's own p and s²
are shrunk towards those of all regions.
"""

from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import steps_from
from epifit.data.revisions import UNDATED, Log
from epifit.forecasting.reports.clean import DAYS_IN
from epifit.support.arrays import Array, Integers

_LAGS = {"day": (28, 56, 112), "week": (6, 13, 26), "month": (4, 8, 12)}  # reports that can still change, at most
_SETTLED = 0.97  # a share from which older reports are taken as complete
_HALF_LIFE_DAYS = {"day": 42, "week": 112, "month": 365}  # of a past publication's weight
_MOST_PUBLICATIONS, _LEAST_PUBLICATIONS = 120, 2
_OWN_WEIGHT = 8.0  # past publications at which a region's own record counts as much as all regions'
_HALF_WEIGHT = 10  # offsets, of a report whose share counts half
_LARGEST_SHARE = 3.0  # a report that was cut down further than this was a mistake, and no habit
_ROUNDS = 4
_DAYS_A_KEY = 10**7  # more than any ordinal, so that a day and its publication make one number


@dataclass(frozen=True)
class Shares:
    """p and s² by lag, and the weight of the record behind them."""

    mean: Array
    variance: Array
    weight: Array

    def at(self, lags: Integers) -> tuple[Array, Array]:
        """p and s². An older report is complete."""
        rows = np.clip(lags, 0, len(self.mean))
        return np.append(self.mean, 1)[rows], np.append(self.variance, 0)[rows]


@dataclass(frozen=True)
class _Record:
    """[past publication, lag]: how much of what is in by now was in then, and that figure's weight."""

    ratios: Array
    weights: Array
    noise: Array  # 1 over the count that is in by now, or 0 if the values are no counts
    lags_now: Integers

    @classmethod
    def joined(cls, records: list["_Record"]) -> "_Record":
        parts = ("ratios", "weights", "noise", "lags_now")
        return cls(*(np.concatenate([getattr(each, part) for each in records]) for part in parts))

    def shares(self, usual: Shares) -> Shares:
        """Huber's mean, so that one great correction is no habit. What is in by now is itself `usual` in its share."""
        in_by_now = usual.at(self.lags_now)[0]
        shares, weights = self.ratios * in_by_now, self.weights * np.minimum(in_by_now, 1)
        weight = weights.sum(axis=0)

        def averaged(values: Array) -> Array:
            return (weights * values).sum(axis=0) / np.maximum(weight, 1e-9)

        mean = np.where(weight > 0, averaged(shares), usual.mean)
        for _ in range(_ROUNDS):
            by_chance = mean * np.maximum(in_by_now - mean, 0) * self.noise  # a binomial variance
            distance = averaged(np.abs(shares - mean))
            reach = np.maximum(distance, 3 * np.sqrt(by_chance))
            mean = mean + averaged(np.clip(shares - mean, -reach, reach))
        squares = np.minimum(np.square(shares - mean), np.square(4 * np.maximum(distance, np.sqrt(by_chance))))
        return Shares(np.maximum(mean, 0), np.maximum(averaged(squares - by_chance), 0), weight)


@dataclass(frozen=True)
class Ladder:
    """How one series' reports have grown in all regions."""

    step: Step
    publications: Integers
    days: Integers  # [publication, lag]: of the report that was so far behind then
    newest: int  # the last day that any region has now
    weights: Array  # by publication
    pooled: Shares

    @classmethod
    def learn(cls, logs: list[Log], step: Step) -> "Ladder | None":
        """None if too little has been published, or nothing has ever been revised."""
        dated = [log.rows((log.published != UNDATED) & np.isfinite(log.values)) for log in logs]
        days, published = (np.concatenate([getattr(log, part) for log in dated]) for part in ("days", "published"))
        outings, which = np.unique(published, return_inverse=True)
        if len(outings) <= _LEAST_PUBLICATIONS or not any((np.diff(log.days) == 0).any() for log in logs):
            return None
        newest = np.zeros(len(outings), np.int64)
        np.maximum.at(newest, which, days)
        newest = np.maximum.accumulate(newest)
        past = np.flatnonzero(newest < newest[-1])[-_MOST_PUBLICATIONS:]
        if len(past) < _LEAST_PUBLICATIONS:
            return None
        # A report that was as old then as the newest is now is the better guide.
        age = outings - newest
        older = np.maximum(age[-1] - age[past], 0) * (step == "day")
        recency = 0.5 ** ((outings[-1] - outings[past]) / _HALF_LIFE_DAYS[step])
        weights = recency / (1 + np.square((age[past] + older - age[-1]) / 2))
        for count in _LAGS[step]:
            lags = np.array([steps_from(int(day), step, -np.arange(count)) for day in newest[past] - older])
            complete = Shares(np.ones(count), np.zeros(count), np.zeros(count))
            ladder = cls(step, outings[past], lags, int(newest[-1]), weights / weights.max(), complete)._taught(logs)
            if ladder.pooled.mean[-1] >= _SETTLED:
                break
        return ladder

    def _taught(self, logs: list[Log]) -> "Ladder":
        """The recent reports are not final either, so each round corrects them by the last one's shares."""
        record, shares = _Record.joined([self._record(log) for log in logs]), self.pooled
        for _ in range(_ROUNDS):
            shares = record.shares(shares)
        return replace(self, pooled=shares)

    def lags(self, days: Integers) -> Integers:
        return np.round((self.newest - days) / DAYS_IN[self.step]).astype(np.int64)

    def shares_in(self, log: Log) -> Shares:
        """Of one region. Its variance includes that of not knowing p."""
        own = self._record(log).shares(self.pooled)
        trust = own.weight / (own.weight + _OWN_WEIGHT)
        mean = trust * own.mean + (1 - trust) * self.pooled.mean
        variance = trust * own.variance + (1 - trust) * self.pooled.variance
        return Shares(mean, variance * (1 + 1 / (own.weight + _OWN_WEIGHT)), own.weight)

    def _record(self, log: Log) -> _Record:
        then, now = self._values(log, self.publications[:, None]), self._values(log, _DAYS_A_KEY - 1)
        known = np.isfinite(then) & (now > 0)
        now = np.where(known, now, 1)
        ratios = np.where(known, np.clip(then / now, 0, _LARGEST_SHARE), 0)
        weights = known * self.weights[:, None] * now / (now + _HALF_WEIGHT * offset_of(log.values))
        return _Record(ratios, weights, _are_counts(log.values) / now, self.lags(self.days))

    def _values(self, log: Log, as_of: Integers | int) -> Array:
        """Of the reports of `days`, or NaN for one that was not out."""
        rows = np.searchsorted(log.days * _DAYS_A_KEY + log.published, self.days * _DAYS_A_KEY + as_of, "right") - 1
        return np.where((rows >= 0) & (log.days[rows] == self.days), log.values[rows], np.nan)


def _are_counts(values: Array) -> bool:
    return not (values[values > 0] % 1).any()


def offset_of(values: Array) -> float:
    """Half an event, or a hundredth of the usual value where there are no events."""
    return 0.5 if _are_counts(values) else 0.01 * float(np.median(values[values > 0]))
