"""The ledger holds the running totals of a backtest's scores, and gives their means."""

from collections.abc import Callable
from datetime import date

import numpy as np
from pydantic import BaseModel

from epifit.evaluation.schemas import OriginScore, PeakScore, Refusal, Score
from epifit.evaluation.scoring import MEASURES, ranked_probability_score, scores
from epifit.forecasts.outlook import peak_chances
from epifit.forecasts.quantiles import quantiles as by_level
from epifit.support.arrays import Array
from epifit.support.errors import InputError

_SEPARATOR = "\0"  # between the parts of a key, since no name can hold it
_ALL_REGIONS = ""


class Ledger(BaseModel):
    """A backtest can be taken up again from its ledger."""

    played: int = 0  # rounds
    # By model, region and series. Each horizon has a row: the count, the MEASURES, and baseline's WIS and log WIS.
    sums: dict[str, list[list[float]]] = {}
    # The same in one row, for the whole horizon. A peak's also has its date's score, and baseline's.
    totals: dict[str, list[list[float]]] = {}
    peaks: dict[str, list[list[float]]] = {}
    origins: dict[str, list[list[float]]] = {}  # in one row, by model, origin and series
    refusals: dict[str, Refusal] = {}  # by model and region

    def add(
        self, model: str, region: str, series: str, origin: date, quantiles: Array, reference: Array, truth: Array
    ) -> None:
        """Score one forecast beside baseline's, each as [horizon, level].

        A horizon whose truth is NaN does not count.
        """
        rows = _rows(quantiles, reference, truth)
        _add(self.sums, (model, region, series), rows)
        _add(self.origins, (model, origin.isoformat(), series), rows.sum(axis=0, keepdims=True))

    def add_span(
        self, model: str, region: str, series: str, paths: Array, reference: Array, truth: Array, additive: bool
    ) -> None:
        """Score the same forecast's paths beside baseline's, each as [horizon, path].

        Every horizon's truth is known.
        """
        key, truth = (model, region, series), truth[:, None]

        def rows_of(figure: Callable[..., Array]) -> Array:
            own, to_beat = (by_level(figure(each, axis=0))[None] for each in (paths, reference))
            return _rows(own, to_beat, figure(truth, axis=0))

        if additive:
            _add(self.totals, key, rows_of(np.sum))
        of_date = [ranked_probability_score(peak_chances(each), peak_chances(truth)) for each in (paths, reference)]
        _add(self.peaks, key, np.append(rows_of(np.max), [of_date], axis=1))

    def refuse(self, model: str, region: str, origin: date, cause: str) -> None:
        first = Refusal(model=model, region=region, origins=0, first_origin=origin, cause=cause)
        self.refusals.setdefault(_SEPARATOR.join((model, region)), first).origins += 1


def _rows(quantiles: Array, reference: Array, truth: Array) -> Array:
    known, filled = np.isfinite(truth), np.nan_to_num(truth)
    reference_wis = scores(reference, filled)[:, :2]
    return np.column_stack([known, scores(quantiles, filled), reference_wis]) * known[:, None]


def _add(sums: dict[str, list[list[float]]], parts: tuple[str, str, str], rows: Array) -> None:
    key = _SEPARATOR.join(parts)
    sums[key] = (rows + sums.get(key, 0)).tolist()


def total_rows(ledger: Ledger) -> list[Score]:
    by_key = sorted(_with_all_regions(ledger.totals).items())
    return [_score(model, region or None, series, None, *sums[0].tolist()) for (region, series, model), sums in by_key]


def origin_rows(ledger: Ledger) -> list[OriginScore]:
    rows = []
    for key, (sums,) in sorted(ledger.origins.items()):
        model, origin, series = key.split(_SEPARATOR)
        if count := sums[0]:
            score = _score(model, None, series, None, count, *sums[1:])
            rows.append(OriginScore(**score.model_dump(), origin=date.fromisoformat(origin)))
    return rows


def peak_rows(ledger: Ledger) -> list[PeakScore]:
    rows = []
    for (region, series, model), sums in sorted(_with_all_regions(ledger.peaks).items()):
        *of_size, of_date, reference = sums[0].tolist()
        size = _score(model, region or None, series, None, *of_size)
        skill = 1 - of_date / reference if reference else None
        rows.append(PeakScore(**size.model_dump(), date_rps=of_date / size.forecasts, date_skill=skill))
    return rows


def score_rows(ledger: Ledger) -> list[Score]:
    """Give the rows for each horizon and for all together, and so for regions."""
    rows = [
        _score(model, region or None, series, horizon, *row.tolist())
        for (region, series, model), sums in sorted(_with_all_regions(ledger.sums).items())
        for horizon, row in [*enumerate(sums, 1), (None, sums.sum(axis=0))]
        if row[0]
    ]
    if not rows:
        causes = (refusal.cause for refusal in ledger.refusals.values())
        cause = next(causes, "The data have no whole week after any origin.")
        raise InputError("start", f"No forecast could be scored. {cause}", "Choose other origins or series.")
    return rows


def _with_all_regions(by_key: dict[str, list[list[float]]]) -> dict[tuple[str, str, str], Array]:
    """Give the sums by region, series and model, and their total if there are several regions."""
    several = len({key.split(_SEPARATOR)[1] for key in by_key}) > 1
    totals: dict[tuple[str, str, str], Array] = {}
    for key, sums in by_key.items():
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
