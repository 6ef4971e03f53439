"""A pool is the regions that one series' forecast learns from, set side by side up to one origin."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epifit.data.kinds import Step
from epifit.data.series import TimeSeries
from epifit.forecasters.auto.features import Features, own_features
from epifit.forecasters.auto.indicators import Leads, Led
from epifit.forecasters.auto.inputs import Shared
from epifit.forecasters.auto.panel import Panel, periods_in
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.support.arrays import TRACE, Array, Integers
from epifit.support.statistics import mean

MOST_OTHERS = 6  # other series that one series' forecast looks at
MOST_COVARIATES = 12
_FURTHEST_DAYS = 62  # from the origin, either way, up to which an indicator is read
_KEPT_PANELS = 2 * (MOST_OTHERS + 1)  # so that a job frames each series once for the pool, and once for its region
_COVARIATE_SPREAD = 0.5  # the deviation of a covariate's z

LastDays = tuple[tuple[str, int], ...]  # of each indicator


class Pool:
    """It holds what those regions share, and what is learnt from them of how each indicator leads."""

    def __init__(
        self, regions: Sequence[Preprocessed], name: str, origin: int, step: Step, activity: Array | None = None
    ) -> None:
        """`activity` is that of the whole dataset, where these regions are not all of it."""
        self._regions, self._name, self._origin, self._step = regions, name, origin, step
        self._periods = periods_in(max(len(region.cleaned[name].daily) for region in regions), step)
        self._panel = self.panel(regions)
        self._activity = activity
        self._shared: tuple[int, Shared | None] = 0, None
        self._leads: dict[LastDays, Leads | None] = {}

    def shared(self, horizons: Integers) -> Shared:
        """Give the regions' mean features. The horizons always run from 1, so those of more serve for fewer."""
        steps, shared = self._shared
        if shared is None or steps < len(horizons):
            shared = Shared.of(self._panel, own_features(self._panel, horizons))
            shared = shared if self._activity is None else replace(shared, activity=self._activity)
            self._shared = len(horizons), shared
        guesses, signs = ({name: each[:, : len(horizons)] for name, each in kind.items()} for kind in shared.features)
        return replace(shared, features=Features(guesses, signs))

    def panel(self, regions: Sequence[Preprocessed]) -> Panel:
        """Frame any of the dataset's regions as the pool's own are."""
        panel = Panel.of([region.cleaned[self._name] for region in regions], self._origin, self._step, self._periods)
        for row, region in enumerate(regions):
            if (cleaned := region.cleaned[self._name]).last == self._origin:
                panel.levels[row, -1], panel.sigma[row] = cleaned.latest_level(), region.sigma(self._name)
            panel.population[row] = region.population
        return panel

    def last_days(self, region: Preprocessed) -> LastDays:
        """Say how far each of a region's indicators is read. One that stopped long before the origin is left out."""
        first, last = self._origin - _FURTHEST_DAYS, self._origin + _FURTHEST_DAYS
        others = [(name, min(each.last, last)) for name, each in region.cleaned.items() if name != self._name]
        covariates = [
            (name, int(each.days[each.days <= last].max(initial=0))) for name, each in region.covariates.items()
        ]
        chosen = others[:MOST_OTHERS] + sorted(covariates)[:MOST_COVARIATES]
        return tuple((name, day) for name, day in chosen if day >= first)

    def led(self, regions: Sequence[Preprocessed], panel: Panel, last_days: LastDays, horizons: Integers) -> Led | None:
        """Give what those regions' indicators say, if any leads. `panel` is theirs, and they share `last_days`."""
        if last_days not in self._leads:
            self._leads[last_days] = Leads.learn(self._panel, self._indicators(self._regions, last_days))
        leads = self._leads[last_days]
        return leads.on(panel, self._indicators(regions, last_days), horizons) if leads else None

    def _indicators(self, regions: Sequence[Preprocessed], last_days: LastDays) -> dict[str, Panel]:
        return {name: _indicator_panel(tuple(regions), name, day, self._step, self._periods) for name, day in last_days}


@lru_cache(maxsize=_KEPT_PANELS)
def _indicator_panel(regions: tuple[Preprocessed, ...], name: str, last_day: int, step: Step, periods: int) -> Panel:
    return Panel.of([_indicator(region, name, last_day) for region in regions], last_day, step, periods)


def _indicator(region: Preprocessed, name: str, last_day: int) -> Cleaned | None:
    if name not in region.covariates:
        return region.cleaned.get(name)
    seen = region.covariates[name].rows(region.covariates[name].days <= last_day)
    return _as_a_rate(seen) if len(seen.days) else None


def _as_a_rate(covariate: TimeSeries) -> Cleaned:
    """Make it a positive series, whose sum over a period stands for its mean. A value lasts for its report's days."""
    values = covariate.values
    if (values >= 0).all():
        values = Panel.of_levels(values[None], events=False).logs[0]
    centred = values - mean(values)
    values = np.exp(_COVARIATE_SPREAD * centred / (centred.std() + TRACE))
    days = np.arange(covariate.days[0] - covariate.spans[0] + 1, covariate.days[-1] + 1)
    report_of = np.searchsorted(covariate.days, days)
    daily = np.where(days > (covariate.days - covariate.spans)[report_of], values[report_of], np.nan)
    return Cleaned(True, 0.0, covariate.step, int(days[-1]), daily, covariate)
