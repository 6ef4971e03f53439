"""Score the networks of auto, and others that are learnt without a set or a step: the tables of docs/forecasts.md."""

from dataclasses import replace
from datetime import date

import numpy as np

from benchmarks.hub import ensemble
from benchmarks.learning.learner import HeldBack, Learner, learner_from_arguments
from benchmarks.learning.scores import Score, hub_targets, scored, set_targets
from benchmarks.learning.season_scores import SeasonScores, peak_scores, season_scores
from benchmarks.learning.sets import FORECAST_SETS, HUB_SETS, SEASON_SETS
from benchmarks.learning.sources import SOURCES, examples_of
from benchmarks.report import table
from epifit.forecasting.predictors.features.table import BY_STEP
from epifit.forecasting.predictors.network.changes import Networks
from epifit.forecasting.predictors.network.weights import learnt_weights

_SEEDS = range(2)  # of a trial's networks
_ITALY = ("dpc", "provinces")
_ITALYS_SERIES = ("new_cases", "new_deaths")
_COLUMNS = (*FORECAST_SETS, *_ITALYS_SERIES)
_NOTHING = HeldBack()
_LAST_SEASON = date(2024, 8, 1)
_UNSEEN = HeldBack(sets=("first_wave", *_ITALY), since=_LAST_SEASON)


def _score(
    learner: Learner, column: str, networks: Networks, held_back: HeldBack = _NOTHING, nowcasts: bool = True
) -> Score:
    """Where the last season was held back, the hubs' sets are scored on it alone."""
    source, wanted = ("hub", hub_targets(column)) if column in _ITALYS_SERIES else (column, set_targets(column))
    if column in HUB_SETS and held_back.since < date.max:
        wanted = [target for target in wanted if target.last_day >= held_back.since.toordinal()]
    if column in HUB_SETS and not nowcasts:
        source = f"{column}, no nowcast"
    return scored(wanted, examples_of(learner.folder, source), networks, held_back.step)


def _each_set_left_out(learner: Learner) -> list[Score]:
    found = [_score(learner, name, learner.ensemble(_SEEDS, HeldBack(sets=(name,)))) for name in FORECAST_SETS]
    without_italy = learner.ensemble(_SEEDS, HeldBack(sets=_ITALY))
    return found + [_score(learner, series, without_italy) for series in _ITALYS_SERIES]


def _each_step_left_out(learner: Learner) -> dict[str, list[Score]]:
    def row(networks: Networks, held_back: HeldBack, nowcasts: bool = True) -> list[Score]:
        return [_score(learner, column, networks, held_back, nowcasts) for column in _COLUMNS]

    whole = learner.ensemble(_SEEDS, _UNSEEN)
    uncalibrated = replace(whole, widths=None)
    rows = {
        "Every step": row(whole, _UNSEEN),
        "Without nowcasts": row(whole, _UNSEEN, nowcasts=False),
        "Without calibration": row(uncalibrated, _UNSEEN),
    }
    trials = {step: replace(_UNSEEN, step=step) for step in BY_STEP if step != "trend"}
    trials["simulations"] = replace(_UNSEEN, sets=(*_UNSEEN.sets, None))
    trials["weights on large weeks"] = replace(_UNSEEN, sizes=True)
    for name, held_back in trials.items():
        rows[f"Without {name}"] = row(learner.ensemble(_SEEDS, held_back), held_back)
    return rows


def _season_rows(learner: Learner) -> list[list[str]]:
    """Each set by networks that have not learnt from it, and then the geometric means, with the shipped ones' too."""

    def scores(name: str, networks: Networks) -> SeasonScores:
        return season_scores(name, examples_of(learner.folder, f"{name}, scored"), networks)

    left_out = {name: scores(name, _with_paths(learner, HeldBack(sets=(name,)))) for name in SEASON_SETS}
    shipped = [scores(name, learnt_weights()) for name in SEASON_SETS]
    means = {"All six": list(left_out.values()), "All six, learnt from everything": shipped}
    rows = left_out | {name: SeasonScores(*np.exp(np.log(each).mean(axis=0))) for name, each in means.items()}
    return [[name, *each.cells()] for name, each in rows.items()]


def _with_paths(learner: Learner, held_back: HeldBack) -> Networks:
    return learner.with_dependence(learner.ensemble(_SEEDS, held_back), held_back)


def _peak_rows(learner: Learner) -> list[list[str]]:
    learnt = {"Before August 2024": _with_paths(learner, HeldBack(since=_LAST_SEASON)), "Everything": learnt_weights()}
    examples = examples_of(learner.folder, "peaks")
    return [[name, *(f"{ratio:.2f}" for ratio in peak_scores(examples, each))] for name, each in learnt.items()]


def main() -> None:
    with learner_from_arguments(__doc__) as learner:
        ensemble()  # fails at once if the hub's file is missing
        learner.prepare(SOURCES)
        shipped = [_score(learner, column, learnt_weights()) for column in _COLUMNS]
        left_out = _each_set_left_out(learner)
        rows: list[list[object]] = [
            ["Everything", *shipped],
            ["All but that column's data", *left_out],
            ["… and how often its 50% interval holds", *(f"{score.coverage_50:.0%}" for score in left_out)],
        ]
        table("Scores", ["Learnt from", *_COLUMNS], rows)
        table("Seasons", ["", *SeasonScores._fields], _season_rows(learner))
        table("FluSight's peaks", ["Learnt from", "Week", "Size"], _peak_rows(learner))
        table("Each step", ["", *_COLUMNS], [[name, *row] for name, row in _each_step_left_out(learner).items()])


if __name__ == "__main__":
    main()
