"""How complete a report is at each age is learnt from past publications as in the chain ladder of insurers.

The report that is k periods behind the newest holds a share p(k) of its final value. That share varies from one
publication to the next with a variance s²(k), beyond the chance of which cases have come in. A region's own p and s²
are shrunk towards those of all regions.
"""

from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, steps_from
from epifit.data.vintages import UNDATED, Vintages
from epifit.support.arrays import Array, Integers

_LAGS = {"day": (28, 56, 112), "week": (6, 13, 26), "month": (4, 8, 12)}  # reports that can still change, at most
_SETTLED = 0.97  # a share from which older reports are taken as complete
_HALF_LIFE_DAYS = {"day": 42, "week": 112, "month": 365}  # of a past publication's weight
_MOST_PUBLICATIONS, _LEAST_PUBLICATIONS = 120, 2
_OWN_WEIGHT = 8.0  # past publications at which a region's own record counts as much as all regions'
_HALF_WEIGHT = 10  # offsets, of a report whose share counts half
_LARGEST_SHARE = 3.0  # a report that was cut down further than this was a mistake, and no habit
_ROUNDS = 4  # of each iteration
_CHANCE_SIGMAS = 3  # within which a share is never an outlier
_OUTLIER_DISTANCES = 4  # usual ones, at which a share's part in the variance is cut
_AGE_SCALE_DAYS = 2  # a publication whose newest report was so much older or younger than today's counts half
_LEAST_WEIGHT = 1e-9
_OFFSET_EVENTS, _OFFSET_SHARE = 0.5, 0.01
_DAYS_A_KEY = 10**7  # more than any ordinal, so that a day and its publication make one number


@dataclass(frozen=True)
class Shares:
    """It holds p and s² by lag, and the weight of the record behind them."""

    mean: Array
    variance: Array
    weight: Array

    def at(self, lags: Integers) -> tuple[Array, Array]:
        """Give p and s². An older report is complete."""
        rows = np.clip(lags, 0, len(self.mean))
        return np.append(self.mean, 1)[rows], np.append(self.variance, 0)[rows]


@dataclass(frozen=True)
class _Record:
    """It holds, as [past publication, lag], how much of what is in by now was in then, and that figure's weight."""

    ratios: Array
    weights: Array
    noise: Array  # 1 over the count that is in by now, or 0 if the values are no counts
    lags_now: Integers

    @classmethod
    def joined(cls, records: list["_Record"]) -> "_Record":
        parts = ("ratios", "weights", "noise", "lags_now")
        return cls(*(np.concatenate([getattr(each, part) for each in records]) for part in parts))

    def shares(self, usual: Shares) -> Shares:
        """Take Huber's mean, so that one great correction is no habit. What is in by now has its `usual` share."""
        in_by_now = usual.at(self.lags_now)[0]
        shares, weights = self.ratios * in_by_now, self.weights * np.minimum(in_by_now, 1)
        weight = weights.sum(axis=0)

        def averaged(values: Array) -> Array:
            return (weights * values).sum(axis=0) / np.maximum(weight, _LEAST_WEIGHT)

        mean = np.where(weight > 0, averaged(shares), usual.mean)
        for _ in range(_ROUNDS):
            by_chance = mean * np.maximum(in_by_now - mean, 0) * self.noise  # a binomial variance
            distance = averaged(np.abs(shares - mean))
            reach = np.maximum(distance, _CHANCE_SIGMAS * np.sqrt(by_chance))
            mean = mean + averaged(np.clip(shares - mean, -reach, reach))
        outlying = _OUTLIER_DISTANCES * np.maximum(distance, np.sqrt(by_chance))
        squares = np.minimum(np.square(shares - mean), np.square(outlying))
        variance = np.maximum(averaged(squares - by_chance), 0)
        return Shares(np.maximum(mean, 0), variance, weight)


@dataclass(frozen=True)
class Ladder:
    """It says how one series' reports have grown in all regions."""

    step: Step
    publications: Integers
    days: Integers  # [publication, lag]: of the report that was so far behind then
    newest: int  # the last day that any region has now, or is due to have
    weights: Array  # by publication
    pooled: Shares

    @classmethod
    def learn(cls, logs: list[Vintages], step: Step, due: int | None = None) -> "Ladder | None":
        """Give None if too little has been published, or nothing has ever been revised.

        Where the logs went on being revised after their last report, `due` is the end of the newest period by then.
        """
        publications, newest = _newest_reports(logs)
        ever_revised = any((np.diff(log.days) == 0).any() for log in logs)
        if len(publications) <= _LEAST_PUBLICATIONS or not ever_revised:
            return None
        past = np.flatnonzero(newest < newest[-1])[-_MOST_PUBLICATIONS:]
        if len(past) < _LEAST_PUBLICATIONS:
            return None
        if due:
            newest[-1] = max(newest[-1], due)
        # A report that was as old then as the newest is now is the better guide. Daily data have one for any age.
        ages = publications - newest
        days_back = np.maximum(ages[-1] - ages[past], 0) * (step == "day")
        age_gaps = ages[past] + days_back - ages[-1]
        recency = 0.5 ** ((publications[-1] - publications[past]) / _HALF_LIFE_DAYS[step])
        weights = recency / (1 + np.square(age_gaps / _AGE_SCALE_DAYS))
        for lags in _LAGS[step]:
            days = np.array([steps_from(int(day), step, -np.arange(lags)) for day in newest[past] - days_back])
            complete = Shares(np.ones(lags), np.zeros(lags), np.zeros(lags))
            untaught = cls(step, publications[past], days, int(newest[-1]), weights / weights.max(), complete)
            ladder = untaught._taught(logs)
            if ladder.pooled.mean[-1] >= _SETTLED:
                break
        return ladder

    def _taught(self, logs: list[Vintages]) -> "Ladder":
        """The recent reports are not final either, so each round corrects them by the last one's shares."""
        record, shares = _Record.joined([self._record(log) for log in logs]), self.pooled
        for _ in range(_ROUNDS):
            shares = record.shares(shares)
        return replace(self, pooled=shares)

    def lags(self, days: Integers) -> Integers:
        return np.round((self.newest - days) / DAYS_IN[self.step]).astype(np.int64)

    def shares_in(self, log: Vintages) -> Shares:
        """Give one region's shares. Their variance includes that of not knowing p."""
        own = self._record(log).shares(self.pooled)
        trust = own.weight / (own.weight + _OWN_WEIGHT)
        mean = trust * own.mean + (1 - trust) * self.pooled.mean
        variance = trust * own.variance + (1 - trust) * self.pooled.variance
        return Shares(mean, variance * (1 + 1 / (own.weight + _OWN_WEIGHT)), own.weight)

    def _record(self, log: Vintages) -> _Record:
        then, now = self._values(log, self.publications[:, None]), self._values(log, _DAYS_A_KEY - 1)
        known = np.isfinite(then) & (now > 0)
        now = np.where(known, now, 1)
        ratios = np.where(known, np.clip(then / now, 0, _LARGEST_SHARE), 0)
        by_size = now / (now + _HALF_WEIGHT * offset_of(log.values))
        weights = known * self.weights[:, None] * by_size
        return _Record(ratios, weights, _are_counts(log.values) / now, self.lags(self.days))

    def _values(self, log: Vintages, as_of: Integers | int) -> Array:
        """Give the values of the reports of `days`, or NaN for one that was not out."""
        entries, wanted = log.days * _DAYS_A_KEY + log.published, self.days * _DAYS_A_KEY + as_of
        rows = np.searchsorted(entries, wanted, "right") - 1
        return np.where((rows >= 0) & (log.days[rows] == self.days), log.values[rows], np.nan)


def _newest_reports(logs: list[Vintages]) -> tuple[Integers, Integers]:
    """Give the day of each publication, and the last day that any region had reported by then."""
    dated = [log.rows((log.published != UNDATED) & np.isfinite(log.values)) for log in logs]
    publications, publication_of_entry = np.unique(
        np.concatenate([log.published for log in dated]), return_inverse=True
    )
    newest = np.zeros(len(publications), np.int64)
    np.maximum.at(newest, publication_of_entry, np.concatenate([log.days for log in dated]))
    return publications, np.maximum.accumulate(newest)


def _are_counts(values: Array) -> bool:
    return not (values[values > 0] % 1).any()


def offset_of(values: Array) -> float:
    """Give half an event, or a hundredth of the usual value where there are no events."""
    return _OFFSET_EVENTS if _are_counts(values) else _OFFSET_SHARE * float(np.median(values[values > 0]))
