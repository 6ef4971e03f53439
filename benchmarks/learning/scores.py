"""A network's scores on the sets' own targets, and on Italy beside the European hub."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.hub import ensemble
from benchmarks.learning.examples import Examples
from benchmarks.learning.replaying import label_of
from benchmarks.learning.sets import published, targets
from epifit.data.periods import WEEK
from epifit.data.regions import NATION
from epifit.evaluation.scoring import MEASURES, scores
from epifit.forecasting.predictors.network.layers import Weights, changes

_LOG_WIS, _COVERAGE = MEASURES.index("log_wis"), MEASURES.index("coverage_90")


class Target(NamedTuple):
    label: str  # of the example that forecasts it
    last_day: int
    truth: float
    reference: float  # the reference's log WIS


class Score(NamedTuple):
    log_wis: float  # over the reference's
    coverage: float  # of the 90% interval

    def __str__(self) -> str:
        return f"{self.log_wis:.2f} ({self.coverage:.0%})"


@cache
def set_targets(name: str) -> list[Target]:
    (series,) = published(name).measures
    return [
        Target(
            label=label_of(row["region"], series, date.fromisoformat(row["as_of"])),
            last_day=date.fromisoformat(row["date"]).toordinal(),
            truth=float(row["truth"]),
            reference=float(row["log_wis"]),
        )
        for row in targets(name)
    ]


@cache
def hub_targets(series: str) -> list[Target]:
    found = []
    for target, quantiles in ensemble().items():
        if target.series == series:
            truth = target.truth()
            reference = scores(quantiles[None], np.array([truth]))[0, _LOG_WIS]
            found.append(Target(label_of(NATION, series, target.origin), target.last_day, truth, reference))
    return found


def scored(wanted: Sequence[Target], examples: Examples, weights: Weights, without: str | None, counts: bool) -> Score:
    """On the targets that an example forecasts. Forecasts of `counts` are rounded, as a job's are."""
    row_of = {label: row for row, label in enumerate(examples.label)}
    wanted = [target for target in wanted if target.label in row_of]
    rows = np.array([row_of[target.label] for target in wanted])
    last_days = np.array([target.last_day for target in wanted])
    weeks_ahead = np.round((last_days - examples.day[rows]) / WEEK).astype(int)
    change = changes(examples.features(without), weights)[rows, weeks_ahead - 1]
    level, offset = examples.level[rows, None], examples.offset[rows, None]
    quantiles = np.maximum((level + offset) * np.exp(change) - offset, 0)
    ours = scores(np.round(quantiles) if counts else quantiles, np.array([target.truth for target in wanted]))
    reference = sum(target.reference for target in wanted)
    return Score(ours[:, _LOG_WIS].sum() / reference, ours[:, _COVERAGE].mean())
