"""The record beside the data as they stand now. Scores are not stored, so a revision changes them at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby

import numpy as np
import sqlalchemy as sa

from epifit.data.regions import same_place
from epifit.data.series import RegionData
from epifit.evaluation.ledger import Ledger, origin_rows, score_rows
from epifit.evaluation.schemas import OriginScore, Score
from epifit.evaluation.scoring import MEASURES, outcomes, scores
from epifit.forecasts.forecast import Forecast
from epifit.support.arrays import Array, Integers, Mask, significant
from service.datasets.store import Version, find_version
from service.record.keeping import unpacked
from service.store.database import Record
from service.store.tables import record

RECENT_WEEKS = 8
_PAGE = 2000


@dataclass(frozen=True)
class Judged:
    """One past forecast, by period ahead."""

    entry: Record
    days: Integers
    quantiles: Array  # [ours or baseline's, period, level]
    observed: Array
    counts: Mask  # it was made before the period was known, and that is known now


def judged(version: Version, *where: sa.ColumnElement[bool]) -> Iterator[Judged]:
    """Each forecast once, however many schedules have made it: the one from the fewest reports."""
    spellings = {same_place(region): region for region in version.regions}
    for _, together in groupby(_entries(version, *where), lambda row: (row.origin, row.region, row.series)):
        firsts: dict[str, Record] = {}
        for row in sorted(together, key=lambda row: row.known_until):
            firsts.setdefault(row.template, row)
        for row in firsts.values():
            if region := spellings.get(same_place(row.region)):
                yield _beside_outcomes(row, version.regions[region])


def _entries(version: Version, *where: sa.ColumnElement[bool]) -> Iterator[Record]:
    """A page at a time, so that a slow reader holds no connection."""
    key, after = [column for column in record.primary_key if column.name != "dataset"], sa.true()
    query = sa.select(record).where(record.c.dataset == version.dataset, *where).order_by(*key).limit(_PAGE)
    while True:
        with version.engine.connect() as db:
            rows = db.execute(query.where(after)).all()
        yield from rows
        if len(rows) < _PAGE:
            return
        after = sa.tuple_(*key) > tuple(getattr(rows[-1], column.name) for column in key)  # type: ignore[assignment]


def _beside_outcomes(row: Record, series: RegionData) -> Judged:
    quantiles = unpacked(row.quantiles)
    edges = Forecast(row.origin, row.step, {}, {}, {}).days(row.step, np.arange(quantiles.shape[1] + 1))
    observed = outcomes(series, row.series, edges)
    counts = np.isfinite(observed) & (edges[1:] > row.known_until.toordinal())
    return Judged(row, edges[1:], significant(quantiles), observed, counts)


def scored(version: Version, *where: sa.ColumnElement[bool]) -> list[Score]:
    """As a backtest's."""
    sums = _sums(version, where, by=lambda row: row.region)
    return score_rows(Ledger(sums={key: total.tolist() for key, total in sums.items()})) if sums else []


def scored_by_origin(version: Version, *where: sa.ColumnElement[bool]) -> list[OriginScore]:
    sums = _sums(version, where, by=lambda row: row.origin.isoformat())
    return origin_rows(Ledger(origins={key: [total.sum(axis=0).tolist()] for key, total in sums.items()}))


def _sums(version: Version, where: Sequence[sa.ColumnElement[bool]], by: Callable[[Record], str]) -> dict[str, Array]:
    """Under a ledger's keys. Templates that share a model are told apart by their digests."""
    sums: dict[tuple[str, str, str, str], Array] = {}
    references: set[tuple[date, str, str]] = set()
    for each in (each for each in judged(version, *where) if each.counts.any()):
        row, (ours, base) = each.entry, (scores(table, np.nan_to_num(each.observed)) for table in each.quantiles)
        parts = [((row.model, row.template), ours)] if row.model != "baseline" else []
        if (row.origin, row.region, row.series) not in references:
            references.add((row.origin, row.region, row.series))
            parts.append((("baseline", ""), base))
        for label, measures in parts:
            total = sums.setdefault((*label, by(row), row.series), np.zeros((8, len(MEASURES) + 3)))
            total[: len(base)] += np.column_stack([each.counts, measures, base[:, :2]]) * each.counts[:, None]
    models = [model for model, _ in {key[:2] for key in sums}]
    return {
        "\0".join([model if models.count(model) == 1 else f"{model} {template[:6]}", *rest]): total
        for (model, template, *rest), total in sums.items()
    }


@lru_cache(maxsize=64)
def recent_coverage(engine: sa.Engine, dataset: str, pinned: str) -> dict[str, tuple[float, int]]:
    """By model: the share of the last weeks' outcomes within their 90% intervals, and how many there are."""
    version = find_version(engine, dataset, pinned)
    assert version
    since, found = version.data.common_end - timedelta(weeks=RECENT_WEEKS), dict[str, list[float]]()
    for each in judged(version, record.c.origin >= since):
        found.setdefault(each.entry.model, []).extend(
            scores(each.quantiles[0], np.nan_to_num(each.observed))[each.counts, -1]
        )
    return {model: (float(np.mean(hits)), len(hits)) for model, hits in found.items() if hits}
