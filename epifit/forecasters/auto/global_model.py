"""The global model is what `auto` learns from all the regions of a snapshot, before it forecasts any."""

from functools import lru_cache

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, SHORTEST_DAYS, YEAR, steps_from
from epifit.data.snapshot import Snapshot
from epifit.forecasters.auto.occurrence import onsets
from epifit.forecasters.auto.pool import Pool
from epifit.preprocessing.delays import MOST_REGIONS
from epifit.preprocessing.preprocessor import Preprocessed, Preprocessor
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.support.arrays import Array
from epifit.support.statistics import mean

_KEPT_MODELS = 4


class GlobalModel:
    """It holds the preprocessor, and a pool of regions for each series."""

    def __init__(self, snapshot: Snapshot, country: str | None = None) -> None:
        self._snapshot = snapshot
        self.preprocessor = Preprocessor(snapshot, country)
        self._pools: dict[tuple[str, int, Step], Pool | None] = {}

    def pool(self, region: Preprocessed, name: str) -> Pool:
        """Give the regions that have the series by the same period, or else this one alone."""
        step = region.cleaned[name].stride
        key = name, region.cleaned[name].last, step
        if key not in self._pools:
            having = (each for each in self.preprocessor.largest if name in each.cleaned)
            alike = [each for each in having if each.cleaned[name].stride == step]
            self._pools[key] = Pool(alike, *key, self._activity(*key)) if len(alike) > 1 else None
        return self._pools[key] or Pool([region], *key)

    def _activity(self, name: str, origin: int, step: Step) -> Array | None:
        """Give the onsets of all regions, if some are not in the pool. It holds the largest, which are seldom quiet."""
        dataset = self._snapshot.dataset
        if len(dataset.histories) <= MOST_REGIONS:
            return None
        first_day = min(each.start for each in dataset.regions.values()).toordinal()
        periods = min(int(HISTORY_YEARS * YEAR / DAYS_IN[step]), (origin - first_day) // SHORTEST_DAYS[step] + 2)
        ends = steps_from(origin, step, np.arange(-periods, 1))
        cases = np.full((len(dataset.histories), len(ends) + 1), np.nan)
        for row, region in enumerate(dataset.histories):
            if self._snapshot.is_published(region, name):
                known, is_total = (
                    self._snapshot.vintages(region, name).standing(),
                    dataset.measures[name].kind == "total",
                )
                new = np.diff(known.values, prepend=known.values[:1]) if is_total else known.values
                np.fmax.at(cases[row], np.searchsorted(ends, known.days), np.maximum(new, 0))
        return mean(onsets(cases[:, 1:-1]), axis=0)


@lru_cache(maxsize=_KEPT_MODELS)
def global_model(snapshot: Snapshot, country: str | None) -> GlobalModel:
    """Learn the model, or give one of the last few, since a calibration of one region needs all of it too."""
    return GlobalModel(snapshot, country)
