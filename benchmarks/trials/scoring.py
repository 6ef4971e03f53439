"""The scores of one forecaster's paths on a round's targets."""

from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks.trials.rounds import Round, Target, log_loss
from epifit.data.periods import steps_from
from epifit.evaluation.scoring import MEASURES, ranked_probability_score, scores
from epifit.forecasts.outlook import peak_chances
from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.paths.source import Source
from epifit.forecasts.quantiles import MEDIAN, quantiles
from epifit.support.arrays import Array

Row = dict[str, object]


def scored(asked: Round, sources: Mapping[str, Source]) -> Iterator[Row]:
    """Give a row for each target whose region was forecast."""
    edges = steps_from(asked.end.toordinal(), asked.step, np.arange(asked.periods + 1))
    for number, target in enumerate(asked.targets):
        if source := sources.get(target.region):
            own_edges = edges[target.first - 1 : target.last + 1]
            known = source.quantiles_over(own_edges) if len(own_edges) == 2 and target.so_far is None else None
            levels, others = (known[0], {}) if known is not None else _from_paths(source.over(own_edges), target)
            yield {
                "origin": asked.end,
                "target": number,
                "slice": target.slice,
                "weight": target.weight,
                "truth": target.truth,
                "median": levels[MEDIAN],
                **dict(zip(MEASURES, scores(levels[None], np.array([target.truth]))[0], strict=True)),
                **others,
                **{f"reference_{name}": value for name, value in target.reference.items()},
            }


def _from_paths(paths: Array, target: Target) -> tuple[Array, dict[str, float]]:
    """Give the quantiles of the peak or of the sum, and the scores that only paths can have."""
    if target.so_far is None:
        sums = paths.sum(axis=0)
        chance = float((sums > 0).mean())
        return quantiles(sums), {"chance": chance, "log_loss": log_loss(chance, target.truth > 0)}
    season = np.vstack([np.repeat(np.array(target.so_far)[:, None], PATHS, axis=1), paths])
    chances, positions = peak_chances(season), np.arange(len(season))
    first, middle, last = np.searchsorted(chances.cumsum(), [0.05, 0.5, 0.95])
    return quantiles(season.max(axis=0)), {
        "rps": ranked_probability_score(chances, positions == target.peak_at),
        "periods_late": middle - target.peak_at,
        "date_covered": first <= target.peak_at <= last,
    }
