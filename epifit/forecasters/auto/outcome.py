"""Beside its paths, a forecast by `auto` has Rt, a peak, and the effects of its covariates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.series import RegionData
from epifit.forecasters.auto.options import AutoOptions
from epifit.forecasters.auto.prediction import OTHER_READING, Predicted
from epifit.forecasters.auto.warnings import unprecedented_rise, unused_news
from epifit.forecasters.outcome import Curves
from epifit.forecasters.plan import Plan
from epifit.forecasters.results import CovariateEffect, Member, Result
from epifit.forecasters.statistical import StatisticalOutcome
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.preprocessor import Preprocessed
from epifit.preprocessing.weekdays import without_weekdays
from epifit.reproduction.estimate import Reproduction, reproduction
from epifit.reproduction.figures import has_cases, on_both_readings, rt_columns, rt_indicators, rt_warnings
from epifit.reproduction.generation_interval import weights_of
from epifit.reproduction.indicators import Indicators, Peak, peak_of
from epifit.reproduction.renewal import Renewal
from epifit.support.arrays import Array
from epifit.support.notices import Notice

_RT_DAYS = {"day": 760, "week": 760, "month": 3800}  # a little more than a trajectory shows
_FACTOR_DECIMALS = 3
_LEAST_PEAK = 1.02  # times the last report


class AutoOutcome(StatisticalOutcome):
    """Rt is read from the first series that adds up, or else from the first level."""

    knows_seasons = True

    def __init__(
        self, plan: Plan, options: AutoOptions, region: Preprocessed, predicted: Mapping[str, Predicted]
    ) -> None:
        super().__init__(
            plan, region.cleaned, {name: each.marginals for name, each in predicted.items()}, region.nowcasts
        )
        self._options, self._region = options, region
        self.lead = next((name for name in predicted if region.cleaned[name].additive), next(iter(predicted)))
        self._shown = plan.fitted.shown_as(self.lead)
        self.weights = weights_of(options.generation_interval)
        self._effects = [
            each for name, own in predicted.items() for each in _effects(plan.fitted, name, own, plan.reach)
        ]

    def smooth_past(self, cleaned: Cleaned) -> Array:
        return without_weekdays(replace(cleaned, daily=cleaned.as_reported) if cleaned.holidays else cleaned)

    def further_warnings(self) -> Iterator[Notice]:
        yield from rt_warnings(self.cleaned[self.lead], self._shown)
        yield from unused_news(self._effects, self.forecast.origin)
        for name in self.marginals:
            yield from unprecedented_rise(self.cleaned[name], self.plan.fitted.shown_as(name))

    def own_result(self) -> Result:
        result = super().own_result()
        result.members = [Member(name="network", weights=dict.fromkeys(self.forecast.paths, 1.0))]
        result.covariates, result.covariate_effects = _leading_covariates(self._effects), self._effects
        result.generation_interval = self._options.assumed_interval.model_copy()
        result.indicators = self.rt_indicators(self.lead)
        result.indicators.peak = self._peak_ahead()
        return result

    def curves(self) -> Curves:
        first, columns = self.courses
        days = np.arange(first, self.forecast.origin.toordinal() + self.plan.reach + 1)
        return Curves(first, columns | rt_columns(self._past_rt, self.marginals[self.lead], self.weights, days))

    def state(self) -> Renewal:
        ahead = self.marginals[self.lead]
        return Renewal.of(self._shown, self._past_rt.incidence, ahead, self.weights, self.forecast.origin)

    @cached_property
    def _past_rt(self) -> Reproduction:
        return self.rt_of(self.lead)

    def rt_of(self, name: str, reading: Cleaned | None = None, today_alone: bool = False) -> Reproduction:
        """Estimate the past Rt from one of the series that are modelled, or from another reading of it."""
        days = _RT_DAYS[self.plan.fitted.step]
        return reproduction(reading or self.cleaned[name], self.weights, days, self._region.sigma(name), today_alone)

    def rt_indicators(self, name: str) -> Indicators:
        """Give today's Rt and growth from that series."""
        cleaned = self.cleaned[name]
        if not has_cases(cleaned):
            return Indicators()
        past = self.rt_of(name, today_alone=True)
        indicators, other = rt_indicators(past, self.weights, self.plan.fitted.shown_as(name)), cleaned.other_reading()
        if other and indicators.rt is not None:
            return on_both_readings(
                indicators, past, self.rt_of(name, other, today_alone=True), OTHER_READING[other.step]
            )
        return indicators

    def _peak_ahead(self) -> Peak | None:
        """Find the peak of the first level in the coming days alone, since the highest of the past is no forecast."""
        name = next((name for name in self.marginals if not self.cleaned[name].additive), None)
        if name is None:
            return None
        origin = self.forecast.origin
        from_origin = self.courses.columns[name][origin.toordinal() - self.courses.first :]
        peak = peak_of(from_origin, origin) if np.isfinite(from_origin[0]) else None
        is_ahead = peak and peak.date > origin and peak.value > _LEAST_PEAK * self.plan.fitted.latest(name)
        return peak if is_ahead else None


def _effects(series: RegionData, name: str, ahead: Predicted, horizon: int) -> Iterator[CovariateEffect]:
    origin, ends = series.end.toordinal(), (ahead.marginals.cleaned.last + ahead.marginals.ends[1:]).tolist()
    for covariate, (read_to, factors) in ahead.effects.items():
        by_date = {
            date.fromordinal(end): round(factor, _FACTOR_DECIMALS)
            for end, factor in zip(ends, factors.tolist(), strict=False)
            if origin < end <= origin + horizon
        }
        yield CovariateEffect(series=series.shown_as(name), covariate=covariate, read_to=read_to, factors=by_date)


def _leading_covariates(effects: Sequence[CovariateEffect]) -> dict[str, list[str]]:
    """Give the names of those that were used, by series."""
    found: dict[str, list[str]] = {}
    for effect in effects:
        if effect.factors:
            found.setdefault(effect.series, []).append(effect.covariate)
    return found
