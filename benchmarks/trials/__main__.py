"""Score auto, learnt as it is shipped but without the data that it is scored on: the tables of docs/forecasts.md."""

import zlib
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.hub import ensemble
from benchmarks.trials.forecasting import WITHOUT_PREPROCESSING, auto_scores, chronos_scores
from benchmarks.trials.tables import EVERY_PART, LAST_SEASON, LEFT_OUT, Tables
from benchmarks.trials.tasks import TASKS
from epifit.forecasters.auto.network import Network
from training.learner import HeldBack, Learner, arguments, learner_in

# Sets that share their seasons are left out together.
_FOLDS = (
    ("flusight", "us_ili", "campylobacter", "measles_us"),
    ("influcast", "europe_ili", "dengue_thailand", "chikungunya"),
    ("us_covid", "first_wave", "dengue_cities", "norovirus"),
    ("dpc", "provinces", "cholera", "measles_germany", "cycle"),
)
_LAST_SEASON = date(2024, 8, 1)
_BY_SEASON = ("flusight", "influcast", "us_covid", "flusight_peaks")  # tasks that are scored on the last season too

# What each part earns is measured on the last season, and on sets that are left out.
_UNSEEN = HeldBack(("dpc", "provinces", "campylobacter", "europe_ili"), _LAST_SEASON)
_PARTS_TASKS = (*_BY_SEASON, "new_cases", "new_deaths", "campylobacter", "europe_ili_peak", "cycle")
_FEATURES = {
    "the seasonal curve": ("seasonal",),
    "analogues": ("date_", "stage_", "cycle_", "earliness", "peak"),
    "autoregressions": ("habit", "seasonal", "change_at_horizon"),
    "other regions": ("regions",),
    "indicators": ("regression", "indicators"),
    "days": ("closing", "daily", "last_day"),
}


def _kept(learner: Learner, held_back: HeldBack) -> Network:
    path = learner.folder / f"network-{zlib.crc32(repr(held_back).encode()):08x}.npz"
    if not path.exists():
        learner.network(held_back).write(path)
    return Network.read(path)


def _scores(folds: list[Network], by_season: Network, chronos: Path | None, folder: Path, task: str) -> pd.DataFrame:
    rounds = list(TASKS[task]())
    (network,) = (network for sets, network in zip(_FOLDS, folds, strict=True) if rounds[0].set in sets)
    found = [auto_scores(rounds, {LEFT_OUT: network})]
    if task in _BY_SEASON:
        found.append(auto_scores([each for each in rounds if each.end >= _LAST_SEASON], {LAST_SEASON: by_season}))
    if chronos and not task.endswith("_peak"):  # it has no paths of its own, and would take another half hour
        found.append(chronos_scores(task, rounds, chronos, folder))
    return pd.concat(found, ignore_index=True)


def _scores_of_parts(networks: dict[str, Network], task: str) -> pd.DataFrame:
    rounds = [each for each in TASKS[task]() if task not in _BY_SEASON or each.end >= _LAST_SEASON]
    found = [auto_scores(rounds, networks)]
    for name, switched_off in WITHOUT_PREPROCESSING.items():
        with switched_off:
            found.append(auto_scores(rounds, {f"Without {name}": networks[EVERY_PART]}))
    return pd.concat(found, ignore_index=True)


def _print_scores(learner: Learner, chronos: Path | None) -> None:
    folds = [_kept(learner, HeldBack(sets)) for sets in _FOLDS]
    score = partial(_scores, folds, _kept(learner, HeldBack(since=_LAST_SEASON)), chronos, learner.folder)
    scores = dict(zip(TASKS, learner.pool.map(score, TASKS, chunksize=1), strict=True))
    pd.concat(scores, names=["task"]).to_csv(learner.folder / "scores.csv")
    tables = Tables(scores)
    tables.print_hubs()
    tables.print_rises()
    tables.print_peaks()
    tables.print_quiet_districts()
    tables.print_seasons()
    if chronos:
        tables.print_beside_chronos()


def _print_parts(learner: Learner) -> None:
    variants = {EVERY_PART: _UNSEEN}
    variants |= {f"Without {name}": replace(_UNSEEN, features=features) for name, features in _FEATURES.items()}
    score = partial(_scores_of_parts, {name: _kept(learner, held_back) for name, held_back in variants.items()})
    scores = learner.pool.map(score, _PARTS_TASKS, chunksize=1)
    Tables(dict(zip(_PARTS_TASKS, scores, strict=True))).print_parts(_PARTS_TASKS)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--chronos", type=Path, help="the Python of an environment that has chronos-forecasting")
    given = parser.parse_args()
    ensemble()  # fails at once if the hub's file is missing
    with learner_in(given.folder) as learner:
        _print_scores(learner, given.chronos)
        _print_parts(learner)


if __name__ == "__main__":
    main()
