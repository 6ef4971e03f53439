"""The default forecaster: its steps in their order. docs/forecasts.md gives the method and what each step earns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.periods import YEAR
from epifit.data.series import RegionData
from epifit.forecasters.auto.effects import unused_news
from epifit.forecasters.auto.global_model import Evidence
from epifit.forecasters.auto.options import AutoOptions
from epifit.forecasters.auto.precedent import unprecedented_rise
from epifit.forecasters.auto.prediction import OTHER_READING, Predicted, predicted
from epifit.forecasters.projection import Projection, laid_out
from epifit.forecasters.results import CovariateEffect, Member
from epifit.preprocessing.clean import current
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.region import Preprocessed
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.preprocessing.weekdays import without_weekdays
from epifit.reproduction.estimate import Reproduction, reproduction
from epifit.reproduction.figures import has_cases, on_both_readings, rt_columns, rt_indicators, rt_warnings
from epifit.reproduction.generation_interval import AssumedInterval, moments, weights_of
from epifit.reproduction.indicators import Indicators, Peak, peak_of
from epifit.reproduction.renewal import Renewal
from epifit.support.arrays import Array
from epifit.support.errors import InputError

HISTORY_DAYS = round(HISTORY_YEARS * YEAR)

_RT_DAYS = {"day": 760, "week": 760, "month": 3800}  # a little more than a trajectory shows
_FACTOR_DECIMALS = 3
_LEAST_PEAK = 1.02  # times the last report


def auto(evidence: Evidence, series: RegionData, options: AutoOptions, horizon: int) -> tuple[Projection, Renewal]:
    """The forecast of each of a region's series, and what a scenario needs in order to change it."""
    region = evidence.region(series)
    running = current(region.cleaned, series)
    if not running:
        raise _nothing_to_forecast(region, series)
    ahead = {name: predicted(evidence, region, name, series.end, horizon) for name in running}
    marginals = {name: each.marginals for name, each in ahead.items()}
    pasts = {name: without_weekdays(replace(cleaned, daily=cleaned.as_reported)) for name, cleaned in running.items()}
    projection = laid_out(series, region.cleaned, marginals, pasts, region.nowcasts, horizon)

    lead = next((name for name, cleaned in running.items() if cleaned.additive), next(iter(running)))
    lead_name, weights = series.shown_as(lead), weights_of(options.generation_interval)
    past_rt, indicators = _rt(running[lead], lead_name, weights, _RT_DAYS[series.step], region.sigma(lead))
    indicators.peak = _peak_ahead(projection, series, running)
    days = np.arange(projection.first, series.end.toordinal() + horizon + 1)
    effects = [effect for name, each in ahead.items() for effect in _effects(series, name, each, horizon)]

    finished = replace(
        projection,
        columns=projection.columns | rt_columns(past_rt, marginals[lead], weights, days),
        members=[Member(name="network", weights=dict.fromkeys(projection.forecast.paths, 1.0))],
        effects=effects,
        indicators=indicators,
        warnings=[
            *projection.warnings,
            *rt_warnings(past_rt, running[lead], lead_name),
            *unused_news(effects, series.end),
            *(warning for name, each in running.items() for warning in unprecedented_rise(each, series.shown_as(name))),
        ],
        generation_interval=_assumed_interval(weights, options),
    )
    return finished, Renewal.of(lead_name, past_rt.incidence, marginals[lead], weights, series.end)


def _effects(series: RegionData, name: str, ahead: Predicted, horizon: int) -> Iterator[CovariateEffect]:
    origin, ends = series.end.toordinal(), (ahead.marginals.cleaned.last + ahead.marginals.ends[1:]).tolist()
    for covariate, (read_to, factors) in ahead.effects.items():
        by_date = {
            date.fromordinal(end): round(factor, _FACTOR_DECIMALS)
            for end, factor in zip(ends, factors.tolist(), strict=False)
            if origin < end <= origin + horizon
        }
        yield CovariateEffect(series=series.shown_as(name), covariate=covariate, read_to=read_to, factors=by_date)


def _nothing_to_forecast(region: Preprocessed, series: RegionData) -> InputError:
    """The plan found reports that are recent enough, but all of those were then set aside."""
    last = max((cleaned.last for cleaned in region.cleaned.values()), default=series.start.toordinal())
    cause = (
        f"The reports after {date.fromordinal(last)} look incomplete or are negative, "
        f"and those before are too old to forecast from {series.end}."
    )
    return InputError("end", cause, f"Set end to {date.fromordinal(last)}, or correct those reports.")


def _rt(cleaned: Cleaned, name: str, weights: Array, days: int, sigma: float) -> tuple[Reproduction, Indicators]:
    past = reproduction(cleaned, weights, days, sigma)
    if not has_cases(past, cleaned):
        return past, Indicators()
    indicators, other = rt_indicators(past, weights, name), cleaned.other_reading()
    if other and indicators.rt is not None:
        otherwise = reproduction(other, weights, days, sigma)
        indicators = on_both_readings(indicators, past, otherwise, OTHER_READING[other.step])
    return past, indicators


def _peak_ahead(projection: Projection, series: RegionData, running: Mapping[str, Cleaned]) -> Peak | None:
    """Of the first series that is a level, in the coming days alone: the highest point of the past is no forecast."""
    name = next((name for name, cleaned in running.items() if not cleaned.additive), None)
    if name is None:
        return None
    from_origin = projection.columns[name][series.end.toordinal() - projection.first :]
    peak = peak_of(from_origin, series.end) if np.isfinite(from_origin[0]) else None
    if peak and peak.date > series.end and peak.value > _LEAST_PEAK * series.latest(name):
        return peak
    return None


def _assumed_interval(weights: Array, options: AutoOptions) -> AssumedInterval:
    mean, sd = moments(weights)
    is_default = options.generation_interval == AutoOptions().generation_interval
    is_the_diseases = options.generation_interval == AutoOptions(disease=options.disease).generation_interval
    disease = options.disease if is_the_diseases else None
    return AssumedInterval(mean=round(mean, 3), sd=round(sd, 3), default=is_default, disease=disease)
