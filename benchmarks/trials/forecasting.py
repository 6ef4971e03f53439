"""Each forecaster's scores on a task. `auto` takes the very steps that it takes in a job."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.trials.chronos_rival import chronos_quantiles
from benchmarks.trials.rounds import Round
from benchmarks.trials.scoring import scored
from epifit.data.periods import steps_from
from epifit.data.snapshot import Snapshot
from epifit.forecasters.auto.global_model import GlobalModel
from epifit.forecasters.auto.network import Network, shipped_network
from epifit.forecasters.auto.prediction import Wanted, predict
from epifit.forecasts.paths.dependence import LEAST_PERIODS
from epifit.forecasts.paths.joined import Joined
from epifit.forecasts.quantiles import MEDIAN

CHRONOS = "Chronos-2"
_LARGEST = 1e15  # of a rival's quantiles, some of which overflow

WITHOUT_PREPROCESSING = {
    "nowcasts": mock.patch("epifit.data.ladder.Ladder.learn", lambda *_: None),
    "holidays": mock.patch("epifit.preprocessing.preprocessor.without_holidays", lambda cleaned, *_: cleaned),
}


def auto_scores(rounds: Sequence[Round], networks: Mapping[str, Network]) -> pd.DataFrame:
    """Give a row for each target and network, with the network's name as the `forecaster`."""
    rows = []
    for asked in rounds:
        for name, sources in auto_paths(asked, networks):
            rows += [row | {"forecaster": name} for row in scored(asked, sources)]
    return pd.DataFrame(rows)


def auto_paths(asked: Round, networks: Mapping[str, Network]) -> Iterator[tuple[str, dict[str, Joined]]]:
    """Give each network's name, with its paths for each region that has reports enough."""
    snapshot = Snapshot(asked.dataset, asked.end, asked.as_of)
    model, wanted = GlobalModel(snapshot), {}
    horizon = int(steps_from(asked.end.toordinal(), asked.step, np.array(asked.periods))) - asked.end.toordinal()
    for seen in snapshot.regions(asked.regions):
        region, series = model.preprocessor.apply(seen), seen.origin_of(asked.series)
        if series in region.cleaned:
            wanted[seen.region] = Wanted.of(region, series, asked.end, horizon)
    for name, network in networks.items():
        predictions = predict(model, list(wanted.values()), network)
        yield name, {place: each.marginals.joined(asked.end) for place, each in zip(wanted, predictions, strict=True)}


def chronos_scores(task: str, rounds: Sequence[Round], python: Path, folder: Path) -> pd.DataFrame:
    """Chronos-2 gives no paths, so for a sum or a peak its quantiles are joined by `auto`'s copula."""
    rows, dependence = [], shipped_network().dependence
    for asked, by_region in zip(rounds, chronos_quantiles(task, rounds, python, folder), strict=True):
        sources = {}
        for region, quantiles in by_region.items():
            whole = asked.dataset.regions[region].reports[asked.series].whole
            table = np.pad(quantiles.astype(float).clip(0, _LARGEST), ((0, LEAST_PERIODS), (0, 0)), "edge")
            table = np.round(table) if whole else table
            sources[region] = Joined(
                asked.end.toordinal(), True, whole, asked.step, table, table[0, MEDIAN], dependence
            )
        rows += [row | {"forecaster": CHRONOS} for row in scored(asked, sources)]
    return pd.DataFrame(rows)
