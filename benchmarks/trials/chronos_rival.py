"""Chronos-2's quantiles for a task's rounds. They are kept in a folder, since they take long and never change."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.trials.rounds import Round
from epifit.data.periods import DAYS_IN, YEAR
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.arrays import Array

_SCRIPT = Path(__file__).with_name("chronos_forecasts.py")
_HISTORY_YEARS = 15  # as `auto` has
_MOST_REGIONS = 60  # in a larger dataset, only those with a target are forecast together


def chronos_quantiles(task: str, rounds: Sequence[Round], python: Path, folder: Path) -> list[dict[str, Array]]:
    """Give each round's quantiles by region, as [period, level]. `python` is that of Chronos-2's environment."""
    answer = folder / f"chronos-{task}.npz"
    if not answer.exists():
        question = folder / f"histories-{task}.npz"
        histories = {f"{number}:{each.periods}": _histories(each) for number, each in enumerate(rounds)}
        np.savez_compressed(question, levels=QUANTILE_LEVELS, **histories)
        subprocess.run([python, _SCRIPT, question, answer], check=True)
    with np.load(answer) as found:
        return [dict(zip(each.regions, found[str(number)], strict=False)) for number, each in enumerate(rounds)]


def _histories(asked: Round) -> Array:
    """Give the regions that have a target, and then the others that have any report."""
    others = [region for region in asked.dataset.regions if region not in asked.regions]
    regions = [*asked.regions, *(others if len(asked.dataset.regions) <= _MOST_REGIONS else ())]
    periods = int(_HISTORY_YEARS * YEAR / DAYS_IN[asked.step])
    values = np.array([asked.history(region, periods) for region in regions])
    known = np.isfinite(values)
    kept = known.any(axis=1) | (np.arange(len(regions)) < len(asked.regions))
    return values[kept, known.any(axis=0).argmax() :]
