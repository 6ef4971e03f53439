"""Forecasters as users write them, and a package that offers one."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from epifit.forecasts.quantiles import QUANTILE_LEVELS


class LastValue:
    """It repeats each series' last value, with quantiles that widen. `change` alters its answer."""

    name = "last-value"

    def __init__(self, levels=QUANTILE_LEVELS, change=lambda table: table):
        self.levels, self.change, self.asked = levels, change, []

    def forecast(self, history, dates):
        self.asked.append((history, dates))
        last = history.sort_values("date").groupby(["region", "series"], as_index=False)["value"].last()
        ahead = pd.DataFrame({"date": dates, "spread": 0.1 * np.sqrt(np.arange(1, len(dates) + 1))})
        table = last.merge(ahead, how="cross").merge(pd.DataFrame({"quantile": self.levels}), how="cross")
        table["value"] *= np.exp(table.pop("spread") * norm.ppf(table["quantile"]))
        return self.change(table)


class Lines:
    """Path number n stays at n + 1 in every period."""

    name = "lines"

    def __init__(self, paths=1000):
        self.paths = paths

    def forecast(self, history, dates):
        table = history[["region", "series"]].drop_duplicates().merge(pd.DataFrame({"date": dates}), how="cross")
        return table.merge(pd.DataFrame({"path": range(self.paths)}), how="cross").eval("value = path + 1")


def write_package(folder, **offers):
    """Write the metadata of an installed package whose entry points name those objects."""
    (metadata := folder / "ours-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: ours\nVersion: 1.0\n")
    lines = [f"{name} = {target}" for name, target in offers.items()]
    (metadata / "entry_points.txt").write_text("\n".join(["[epifit.forecasters]", *lines]))
