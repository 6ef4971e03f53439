"""`auto` and `baseline` give each period's quantiles, and share the outcome that is made from those."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from epifit.data.alignment import sums
from epifit.data.kinds import adds_up
from epifit.forecasters.outcome import Curves, Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.results import Result
from epifit.forecasts.joining import forecast_of
from epifit.forecasts.marginals import Marginals
from epifit.forecasts.quantiles import MEDIAN
from epifit.mechanistic.inference.quality import fit_quality
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.nowcast import Nowcast
from epifit.preprocessing.warnings import RECENT_DAYS, cleaning_warnings, data_warnings, reach_warnings
from epifit.reproduction.indicators import Indicators
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_DAYS_BEFORE = 31  # the first report's own day, which that report can cover


class StatisticalOutcome(Outcome):
    """Its curves are the cleaned reports, and then the forecast's median."""

    knows_seasons = False

    def __init__(
        self,
        plan: Plan,
        cleaned: Mapping[str, Cleaned],
        marginals: Mapping[str, Marginals],
        nowcasts: Mapping[str, Nowcast],
    ) -> None:
        """Each mapping is by the series that are modelled, from which others such as a running total follow."""
        history = plan.windows.history
        self.cleaned, self.marginals = cleaned, marginals
        origins = {name: history.origin_of(name) for name in history.reports}
        self._served = {name: marginals[origin] for name, origin in origins.items() if origin in marginals}
        super().__init__(plan, forecast_of(history, self._served, nowcasts, plan.reach))

    def smooth_past(self, cleaned: Cleaned) -> Array:
        """Give a series' course on the days of `cleaned.daily`."""
        return cleaned.daily

    def further_warnings(self) -> Iterable[Notice]:
        """Give the warnings that are particular to the forecaster."""
        return ()

    def own_warnings(self) -> Iterator[Notice]:
        fitted = self.plan.fitted
        first_recent = fitted.date(max(fitted.days - RECENT_DAYS[fitted.step], 0))
        yield from data_warnings(fitted.between(first_recent, fitted.end), self._served)
        yield from cleaning_warnings(fitted, self.cleaned, self.marginals)
        yield from self.further_warnings()
        yield from reach_warnings(fitted, self.request.horizon_days, self.knows_seasons)

    def own_result(self) -> Result:
        fitted, origin = self.plan.fitted, self.forecast.origin.toordinal()
        modelled, observed = {}, {}
        for name, own in self._served.items():
            if (reports := fitted.reports[name]).kind != "total":
                set_aside = own.days_before(fitted.end)
                past = np.concatenate([self.smooth_past(own.cleaned), own.course[:set_aside] if set_aside else []])
                shown = reports.rows(slice(reports.days.searchsorted(self.first_shown().toordinal()), None))
                spans = shown.spans if adds_up(reports.kind) else np.ones_like(shown.spans)
                modelled[name], observed[name] = sums(past, shown.days - origin + len(past) - 1, spans), shown.values
        return Result(fit=fit_quality(modelled, observed), indicators=Indicators())

    def curves(self) -> Curves:
        return self.courses

    @cached_property
    def courses(self) -> Curves:
        """Give each series' curve."""
        fitted, origin = self.plan.fitted, self.forecast.origin.toordinal()
        days, columns = np.arange(fitted.start.toordinal() - _DAYS_BEFORE, origin + self.plan.reach + 1), {}
        for name, own in self._served.items():
            reports, first = fitted.reports[name], own.cleaned.first
            if reports.kind == "total":
                past = np.interp(np.arange(first, origin + 1), reports.days, reports.values)
                course = np.concatenate([past, self.to_reach.daily[name][:, MEDIAN]])
            else:
                course = np.concatenate([self.smooth_past(own.cleaned), own.course])
            columns[name] = np.interp(days, first + np.arange(len(course)), course, left=np.nan)
        return Curves(int(days[0]), columns)
