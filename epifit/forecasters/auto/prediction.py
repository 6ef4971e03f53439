"""The quantiles of one series' next weeks or months, from the network."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from epifit.forecasters.auto.features import own_features
from epifit.forecasters.auto.global_model import Evidence
from epifit.forecasters.auto.inputs import REACH, Inputs
from epifit.forecasters.auto.network import Ahead, Network, shipped_network
from epifit.forecasters.auto.pool import Pool
from epifit.forecasters.auto.steady import OUTBREAK_CHANCE, with_steady_rate
from epifit.forecasts.marginals import Marginals, steps_needed
from epifit.forecasts.quantiles import MEDIAN, mixed
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.region import Preprocessed
from epifit.preprocessing.sampling import without_last_noise
from epifit.support.arrays import Array

OTHER_READING = {"day": 0.15, "week": 0.25, "month": 0.25}  # its chance, where the last reports allow two

_READING_KEPT = 0.9  # the lasting correlation of such a mixture, so that a path keeps to one reading


class Effect(NamedTuple):
    read_to: date
    factors: Array  # on the median of each period, up to the last that it reaches


class Predicted(NamedTuple):
    marginals: Marginals
    effects: dict[str, Effect]  # of each covariate


def predicted(
    evidence: Evidence, region: Preprocessed, name: str, origin: date, horizon: int, network: Network | None = None
) -> Predicted:
    """Where the last reports can be a dump or an outbreak, it is a mixture of the two forecasts."""
    cleaned, network = region.cleaned[name], network or shipped_network()

    def from_reading(reading: Cleaned) -> tuple[Ahead, dict[str, Effect]]:
        read = region if reading is cleaned else replace(region, cleaned=region.cleaned | {name: reading})
        return _ahead(network, evidence.pool(read, name), read, steps_needed(cleaned, origin, horizon))

    (levels, chances), effects = from_reading(cleaned if cleaned.additive else without_last_noise(cleaned))
    dependence = network.dependence
    if not cleaned.unit and not np.nansum(cleaned.daily):  # it is no count and has always been 0, so it has no scale
        levels = np.zeros_like(levels)
    if other := cleaned.other_reading():
        (otherwise, _), _ = from_reading(other)
        of_both = mixed(levels[0], otherwise[0], OTHER_READING[cleaned.step])
        dependence = dependence._replace(first_noise=0, timing=0, lasting=_READING_KEPT)
        return Predicted(Marginals.of(cleaned, of_both, dependence), effects)
    if (mixture := with_steady_rate(cleaned, levels[0])) is not None:  # Poisson's part is all noise
        dependence = dependence._replace(first_noise=1 - OUTBREAK_CHANCE * (1 - dependence.first_noise))
        return Predicted(Marginals.of(cleaned, mixture, dependence), effects)
    return Predicted(Marginals.of(cleaned, levels[0], dependence, chances[0]), effects)


def _ahead(network: Network, pool: Pool, region: Preprocessed, steps: int) -> tuple[Ahead, dict[str, Effect]]:
    panel, horizons = pool.panel([region]), np.arange(1, steps + 1)
    years_beyond_reach = np.ceil(np.maximum(horizons - REACH[panel.step], 0) / panel.year)
    horizons = np.maximum(horizons - np.round(years_beyond_reach * panel.year).astype(int), 1)
    own, shared, led = own_features(panel, horizons), pool.shared(horizons), pool.led(region, panel, horizons)
    ahead, effects = network.forecast(panel, Inputs.of(panel, horizons, own, shared, led)), {}
    read_to = dict(pool.last_days(region))
    for name, covariate in sorted(region.covariates.items()):
        factors = np.empty(0)
        if led and name in led.effects and (reached := len(np.trim_zeros(led.effects[name][0], "b"))):
            without = network.forecast(panel, Inputs.of(panel, horizons, own, shared, led.without(name)))
            with_it, without_it = (each.quantiles[0, :reached, MEDIAN] + panel.offset[0] for each in (ahead, without))
            factors = with_it / without_it
        effects[name] = Effect(date.fromordinal(read_to.get(name, covariate.days[-1])), factors)
    return ahead, effects
