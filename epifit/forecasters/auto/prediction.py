"""The network gives the quantiles of the next weeks or months, for many series in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from epifit.forecasters.auto.features import own_features
from epifit.forecasters.auto.global_model import GlobalModel
from epifit.forecasters.auto.indicators import Led
from epifit.forecasters.auto.inputs import REACH, Inputs
from epifit.forecasters.auto.network import Network, NetworkForecast, shipped_network
from epifit.forecasters.auto.panel import Panel
from epifit.forecasters.auto.pool import LastDays, Pool
from epifit.forecasters.auto.steady import OUTBREAK_CHANCE, with_steady_rate
from epifit.forecasts.marginals import Marginals, steps_needed
from epifit.forecasts.paths.dependence import Dependence
from epifit.forecasts.quantiles import MEDIAN, mixed
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.preprocessing.sampling import without_last_noise
from epifit.support.arrays import Array, Integers

OTHER_READING = {"day": 0.15, "week": 0.25, "month": 0.25}  # its chance, where the last reports allow two
_READING_KEPT = 0.9  # the lasting correlation of such a mixture, so that a path keeps to one reading


class Wanted(NamedTuple):
    """It is one region's series that is to be forecast, and the weeks or months that are needed of it."""

    region: Preprocessed
    name: str
    steps: int

    @classmethod
    def of(cls, region: Preprocessed, name: str, origin: date, horizon_days: int) -> "Wanted":
        return cls(region, name, steps_needed(region.cleaned[name], origin, horizon_days))

    @property
    def cleaned(self) -> Cleaned:
        return self.region.cleaned[self.name]

    def read_as(self, reading: Cleaned) -> "Wanted":
        """Give the same with another reading of its reports."""
        return self._replace(region=replace(self.region, cleaned=self.region.cleaned | {self.name: reading}))


class Effect(NamedTuple):
    read_to: date
    factors: Array  # on the median of each period, up to the last that it reaches


class Predicted(NamedTuple):
    marginals: Marginals
    effects: dict[str, Effect]  # of each covariate


class _Output(NamedTuple):
    quantiles: Array  # [period, level]
    chances: Array  # of a value above 0
    effects: dict[str, Effect]


def predict(model: GlobalModel, wanted: Sequence[Wanted], network: Network | None = None) -> list[Predicted]:
    """Forecast each series. Where its last reports can be a dump or an outbreak, mix the forecasts of both."""
    network = network or shipped_network()
    likelier = [each if each.cleaned.additive else each.read_as(without_last_noise(each.cleaned)) for each in wanted]
    others = {row: each.read_as(other) for row, each in enumerate(wanted) if (other := each.cleaned.other_reading())}
    outputs = _outputs(model, network, [*likelier, *others.values()])
    otherwise = dict(zip(others, outputs[len(wanted) :], strict=True))
    return [
        Predicted(_marginals(each.cleaned, outputs[row], otherwise.get(row), network.dependence), outputs[row].effects)
        for row, each in enumerate(wanted)
    ]


def _marginals(cleaned: Cleaned, output: _Output, otherwise: _Output | None, dependence: Dependence) -> Marginals:
    has_no_scale = not cleaned.unit and not np.nansum(cleaned.daily)  # it is no count, and has always been 0
    quantiles = np.zeros_like(output.quantiles) if has_no_scale else output.quantiles
    if otherwise:
        of_both = mixed(quantiles, otherwise.quantiles, OTHER_READING[cleaned.step])
        return Marginals.of(cleaned, of_both, dependence._replace(first_noise=0, timing=0, lasting=_READING_KEPT))
    if (mixture := with_steady_rate(cleaned, quantiles)) is not None:  # Poisson's part is all noise
        first_noise = 1 - OUTBREAK_CHANCE * (1 - dependence.first_noise)
        return Marginals.of(cleaned, mixture, dependence._replace(first_noise=first_noise))
    return Marginals.of(cleaned, quantiles, dependence, output.chances)


def _outputs(model: GlobalModel, network: Network, wanted: Sequence[Wanted]) -> list[_Output]:
    """Pass the series through the network together, as far as they share a pool and their indicators' last days."""
    panels: dict[tuple[Pool, LastDays], list[int]] = {}
    for row, each in enumerate(wanted):
        pool = model.pool(each.region, each.name)
        panels.setdefault((pool, pool.last_days(each.region)), []).append(row)
    found: dict[int, _Output] = {}
    for (pool, last_days), rows in panels.items():
        found.update(zip(rows, _of_panel(network, pool, last_days, [wanted[row] for row in rows]), strict=True))
    return [found[row] for row in range(len(wanted))]


def _of_panel(network: Network, pool: Pool, last_days: LastDays, wanted: Sequence[Wanted]) -> Iterator[_Output]:
    regions = [each.region for each in wanted]
    panel = pool.panel(regions)
    horizons = _horizons_up_to(max(each.steps for each in wanted), panel)
    own, shared = own_features(panel, horizons), pool.shared(horizons)
    led = pool.led(regions, panel, last_days, horizons)

    def forecast(indicators: Led | None) -> NetworkForecast:
        return network.forecast(panel, Inputs.of(panel, horizons, own, shared, indicators))

    ahead, factors = forecast(led), {}
    for name in {name for region in regions for name in region.covariates}:
        if led and name in led.effects and led.effects[name].any():
            without = forecast(led.without(name))
            with_it, without_it = (each.quantiles[:, :, MEDIAN] + panel.offset for each in (ahead, without))
            factors[name] = with_it / without_it
    for row, (region, _, steps) in enumerate(wanted):
        effects = {}
        for name, covariate in sorted(region.covariates.items()):
            reached = len(np.trim_zeros(led.effects[name][row, :steps], "b")) if led and name in factors else 0
            read_to = date.fromordinal(dict(last_days).get(name, covariate.days[-1]))
            effects[name] = Effect(read_to, factors[name][row, :reached] if reached else np.empty(0))
        yield _Output(ahead.quantiles[row, :steps], ahead.chances[row, :steps], effects)


def _horizons_up_to(steps: int, panel: Panel) -> Integers:
    """Give the horizons that stand for the next periods. Those beyond the network's reach go back by whole years."""
    horizons = np.arange(1, steps + 1)
    years_beyond_reach = np.ceil(np.maximum(horizons - REACH[panel.step], 0) / panel.year)
    return np.maximum(horizons - np.round(years_beyond_reach * panel.year).astype(int), 1)
