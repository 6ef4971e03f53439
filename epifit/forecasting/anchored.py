"""Quantiles around a compartmental model's trajectory.

The model gives the shape and the last observations give the level. A curve's own residuals say
little about its future, so its error is taken as that of the default forecaster on this series,
plus its distance from that forecaster's median.
"""

import numpy as np

from epifit.arrays import Array
from epifit.data.series import CUMULATIVE, TOTAL_OF, Series
from epifit.dynamics.trajectory import Columns
from epifit.forecasting.auto import recent
from epifit.forecasting.members import combine
from epifit.forecasting.outlook import outlook_of
from epifit.forecasting.quantiles import Forecast
from epifit.models.declaration import Model

_NEW = {total: new for new, total in TOTAL_OF.items()}


def padded(horizon: int) -> int:
    """The days past the origin that a trajectory must reach."""
    return 7 * (horizon // 7 + 1)


def anchored(model: Model, columns: Columns, origin: int, history: Series, horizon: int) -> Forecast:
    """`origin` is the row of the last fitted day, on which `history` ends."""
    history = recent(history)
    ahead = slice(origin, origin + padded(horizon) + 1)
    observed = [name for name in model.observes if name in history.columns]
    combined = combine(history, [_NEW.get(name, name) for name in observed])
    daily, weekly = {}, {}
    for name in observed:
        source, path, last = _NEW.get(name, name), columns[name][ahead], history.latest(name)
        outlook = outlook_of(source, combined[source], padded(horizon) // 7)
        if name in CUMULATIVE:
            new = np.maximum(np.diff(path), 0)
            own = _scaled(new, new[0], outlook.smooth[0], 0.3)
            if source != name:
                daily[source], weekly[source] = outlook.daily(own), outlook.weekly(own)
            daily[name] = last + outlook.accumulated(own)
        else:
            reported_today = name in history.on(history.days - 1)
            modelled, seen = (path[0], last) if reported_today else (path[1], outlook.smooth[0])
            daily[name] = outlook.daily(_scaled(path[1:], modelled, seen, 1))
        weekly[name] = daily[name][6::7]
    order = [name for name in model.series if name in daily]
    return Forecast(
        history.end,
        {name: daily[name][:horizon] for name in order},
        {name: weekly[name][: horizon // 7] for name in order},
    )


def _scaled(path: Array, modelled: float, observed: float, offset: float) -> Array:
    """The path times observed over modelled. Where the model has died out, it has no shape to give, and stays flat."""
    return observed * (path + offset * np.exp(-modelled)) / (modelled + offset * np.exp(-modelled))
