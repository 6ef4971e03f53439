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
from epifit.forecasting.predictors.network.changes import Networks, changes
from epifit.forecasting.reports.occasions import with_holidays
from epifit.support.arrays import Array

_WIS, _LOG_WIS, _COVERAGE_50, _COVERAGE_90 = map(MEASURES.index, ("wis", "log_wis", "coverage_50", "coverage_90"))


class Target(NamedTuple):
    label: str  # of the example that forecasts it
    last_day: int
    truth: float
    reference: float  # the reference's log WIS
    natural_reference: float  # its WIS


class Score(NamedTuple):
    log_wis: float  # over the reference's
    wis: float
    coverage_50: float
    coverage_90: float

    def __str__(self) -> str:
        return f"{self.log_wis:.2f}, {self.wis:.2f} ({self.coverage_90:.0%})"


@cache
def set_targets(name: str) -> list[Target]:
    (series,) = published(name).measures
    return [
        Target(
            label=label_of(row["region"], series, date.fromisoformat(row["as_of"])),
            last_day=date.fromisoformat(row["date"]).toordinal(),
            truth=float(row["truth"]),
            reference=float(row["log_wis"]),
            natural_reference=float(row["wis"]),
        )
        for row in targets(name)
    ]


@cache
def hub_targets(series: str) -> list[Target]:
    found = []
    for target, quantiles in ensemble().items():
        if target.series == series:
            truth = target.truth()
            references = scores(quantiles[None], np.array([truth]))[0, [_LOG_WIS, _WIS]]
            found.append(Target(label_of(NATION, series, target.origin), target.last_day, truth, *references))
    return found


def forecasts(examples: Examples, networks: Networks, without: str | None = None) -> Array:
    """[row, h, level], of examples whose horizons count up from 1."""
    change = changes(examples.features(without), examples.ahead(), networks)
    level, offset = examples.level[:, None, None], examples.offset[:, None, None]
    ordinary = np.maximum((level + offset) * np.exp(change) - offset, 0)
    return with_holidays(ordinary, examples.holidays)


def scored(wanted: Sequence[Target], examples: Examples, networks: Networks, without: str | None) -> Score:
    """On the targets that an example forecasts. Forecasts of counts are rounded, as a job's are."""
    row_of = {label: row for row, label in enumerate(examples.label)}
    wanted = [target for target in wanted if target.label in row_of]
    rows = np.array([row_of[target.label] for target in wanted])
    last_days = np.array([target.last_day for target in wanted])
    weeks_ahead = np.round((last_days - examples.day[rows]) / WEEK).astype(int)
    quantiles = forecasts(examples, networks, without)[rows, weeks_ahead - 1]
    quantiles = np.where(examples.unit[rows, None], np.round(quantiles), quantiles)
    ours = scores(quantiles, np.array([target.truth for target in wanted]))
    return Score(
        log_wis=ours[:, _LOG_WIS].sum() / sum(target.reference for target in wanted),
        wis=ours[:, _WIS].sum() / sum(target.natural_reference for target in wanted),
        coverage_50=ours[:, _COVERAGE_50].mean(),
        coverage_90=ours[:, _COVERAGE_90].mean(),
    )
