"""Time a rival's forecast of weekly regions, in an environment of its own: rival_forecasts.py RIVAL COUNTS.npy.

The file holds [region, week]. Each rival gives 23 quantiles of four weeks, on one thread. Loading it and a first
forecast of a few regions are not timed. The last line that is printed is the seconds of CPU.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

WEEKS_AHEAD, WEEKS_A_YEAR = 4, 52
LEVELS = [0.01, 0.025, *(np.arange(1, 20) / 20).tolist(), 0.975, 0.99]
_WARM_UP_REGIONS = 3

Rival = Callable[[np.ndarray], object]


def auto_ets(season_length: int) -> Rival:
    import pandas as pd
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    widths = [round(100 * (1 - 2 * level)) for level in LEVELS if level < 0.5]

    def forecast(counts: np.ndarray) -> object:
        regions, weeks = np.indices(counts.shape)
        table = pd.DataFrame({"unique_id": regions.ravel(), "ds": weeks.ravel(), "y": counts.ravel().astype(float)})
        models = StatsForecast([AutoETS(season_length=season_length)], freq=1, n_jobs=1)
        return models.forecast(df=table, h=WEEKS_AHEAD, level=widths)

    return forecast


def chronos() -> Rival:
    import torch
    from chronos import Chronos2Pipeline

    torch.set_num_threads(1)
    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2")
    return lambda counts: pipeline.predict_quantiles(list(torch.tensor(counts).float()), WEEKS_AHEAD, LEVELS)


RIVALS = {"seasonal": lambda: auto_ets(WEEKS_A_YEAR), "plain": lambda: auto_ets(1), "chronos": chronos}


def main(name: str, path: str) -> None:
    forecast, counts = RIVALS[name](), np.load(path)
    forecast(counts[:_WARM_UP_REGIONS])
    begun = time.process_time()
    forecast(counts)
    print(time.process_time() - begun)


if __name__ == "__main__":
    main(*sys.argv[1:])
