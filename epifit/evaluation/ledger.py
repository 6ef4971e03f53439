"""The running totals of a backtest's scores, and their means."""

from datetime import date

import numpy as np
from pydantic import BaseModel

from epifit.evaluation.scoring import MEASURES, scores
from epifit.schemas.backtests import Refusal, Score
from epifit.support.arrays import Array
from epifit.support.errors import InputError

_SEPARATOR = "\0"  # between the parts of a key, since no name can hold it
_ALL_REGIONS = ""


class Ledger(BaseModel):
    """A backtest can be taken up again from it."""

    done: int = 0  # rounds
    # By model, region and series. Each horizon has a row: the count, the MEASURES, and baseline's WIS and log WIS.
    sums: dict[str, list[list[float]]] = {}
    refusals: dict[str, Refusal] = {}  # by model and region

    def add(self, model: str, region: str, series: str, quantiles: Array, reference: Array, truth: Array) -> None:
        """One forecast beside baseline's, each as [horizon, level]. A horizon whose truth is NaN does not count."""
        known, filled = np.isfinite(truth), np.nan_to_num(truth)
        reference_wis = scores(reference, filled)[:, :2]
        rows = np.column_stack([known, scores(quantiles, filled), reference_wis])
        key = _SEPARATOR.join((model, region, series))
        self.sums[key] = (rows * known[:, None] + self.sums.get(key, 0)).tolist()

    def refuse(self, model: str, region: str, origin: date, cause: str) -> None:
        first = Refusal(model=model, region=region, origins=0, first_origin=origin, cause=cause)
        self.refusals.setdefault(_SEPARATOR.join((model, region)), first).origins += 1


def score_rows(ledger: Ledger) -> list[Score]:
    """For each horizon and for all together, and so for regions."""
    rows = [
        _score(model, region or None, series, horizon, *row.tolist())
        for (region, series, model), sums in sorted(_with_all_regions(ledger).items())
        for horizon, row in [*enumerate(sums, 1), (None, sums.sum(axis=0))]
        if row[0]
    ]
    if not rows:
        causes = (refusal.cause for refusal in ledger.refusals.values())
        cause = next(causes, "The data have no whole week after any origin.")
        raise InputError("start", f"No forecast could be scored. {cause}", "Choose other origins or series.")
    return rows


def _with_all_regions(ledger: Ledger) -> dict[tuple[str, str, str], Array]:
    """The sums by region, series and model, and their total if there are several regions."""
    several = len({key.split(_SEPARATOR)[1] for key in ledger.sums}) > 1
    totals: dict[tuple[str, str, str], Array] = {}
    for key, sums in ledger.sums.items():
        model, region, series = key.split(_SEPARATOR)
        for place in (region, _ALL_REGIONS) if several else (region,):
            totals[place, series, model] = totals.get((place, series, model), 0) + np.array(sums)
    return totals


def _score(model: str, region: str | None, series: str, horizon: int | None, count: float, *sums: float) -> Score:
    *own, reference_wis, reference_log_wis = sums
    totals = dict(zip(MEASURES, own, strict=True))
    return Score(
        model=model,
        region=region,
        series=series,
        horizon=horizon,
        forecasts=round(count),
        **{name: total / count for name, total in totals.items()},
        skill=1 - totals["wis"] / reference_wis if reference_wis else None,
        log_skill=1 - totals["log_wis"] / reference_log_wis if reference_log_wis else None,
    )
