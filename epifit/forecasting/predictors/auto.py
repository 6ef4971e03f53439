"""The default forecaster: its steps in their order. docs/forecasts.md gives the method and what each step earns."""

from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.periods import steps_from
from epifit.data.series import Series
from epifit.dynamics.indicators import growth_indicators, peak_of
from epifit.forecasting.outlook import Outlook, steps_needed
from epifit.forecasting.predictors.evidence import Evidence, Region
from epifit.forecasting.predictors.network.weights import changes
from epifit.forecasting.predictors.pooling.panel import HISTORY_YEARS
from epifit.forecasting.predictors.rare import with_steady_rate
from epifit.forecasting.projection import Projection, current, laid_out
from epifit.forecasting.quantiles import CHANCES, LEVELS, MEDIAN, SCORES, Forecast, pooled
from epifit.forecasting.reports.clean import DAYS_IN, Cleaned
from epifit.forecasting.reports.nowcast import Nowcast
from epifit.forecasting.rt.estimate import Reproduction, reproduction
from epifit.forecasting.rt.generation import log_r_of, moments, rate_of, weights_of
from epifit.forecasting.rt.renewal import Renewal
from epifit.models.catalogue.statistical import AutoOptions
from epifit.schemas.results import AssumedInterval, Indicators, Member
from epifit.support.arrays import Array, Integers, finite
from epifit.support.notices import Notice

HISTORY_DAYS = round(HISTORY_YEARS * 365.25)
_LATER_DAMPING = 0.7  # the share of a period's change that the next keeps, past those that are forecast directly
_LEARNT_SIGMA = 0.15  # the network has seen nowcasts up to this unsure. What lies beyond is added to its spread
_LARGEST_CHANGE = 14.0  # of z
_OTHER_READING = {"day": 0.15, "week": 0.25, "month": 0.25}  # its chance, where the last reports allow two
_RT_DAYS = 760
_NOWCAST_PERIODS = 28  # before the last
_BAND = LEVELS.index(0.05), MEDIAN, LEVELS.index(0.95)


def outlook(evidence: Evidence, region: Region, name: str, origin: date, horizon: int) -> Outlook:
    cleaned = region.signals[name]
    steps = steps_needed(cleaned, origin, horizon)
    likelier = Outlook.of(cleaned, _levels_ahead(evidence, region, name, steps))
    if (other := cleaned.other_reading()) is None:
        return likelier
    otherwise = replace(region, signals=region.signals | {name: other})
    paths = np.hstack([likelier.paths, Outlook.of(other, _levels_ahead(evidence, otherwise, name, steps)).paths])
    chance = _OTHER_READING[cleaned.step]
    return replace(likelier, paths=pooled(paths, np.concatenate([(1 - chance) * CHANCES, chance * CHANCES])))


def _levels_ahead(evidence: Evidence, region: Region, name: str, steps: int) -> Array:
    """The quantiles of each week or month."""
    cleaned = region.signals[name]
    panel, features = evidence.features(region, name)
    change = _extended(changes(features)[0], steps)
    centre, unseen = change[:, [MEDIAN]], max(region.sigma(name) ** 2 - _LEARNT_SIGMA**2, 0)
    change = centre + np.sign(SCORES) * np.sqrt(np.square(change - centre) + unseen * np.square(SCORES))
    levels = np.maximum(np.exp(panel.logs[0, -1] + np.minimum(change, _LARGEST_CHANGE)) - panel.offset[0], 0)
    return levels if cleaned.unit or np.nansum(cleaned.daily) else 0 * levels


def _extended(change: Array, steps: int) -> Array:
    """Further on, the median's change dies away, and the spread grows as a random walk's does."""
    later = np.arange(1, max(steps - len(change), 0) + 1)[:, None]
    median = change[-1, MEDIAN] + (change[-1, MEDIAN] - change[-2, MEDIAN]) * np.cumsum(_LATER_DAMPING**later, axis=0)
    widening = np.sqrt(np.minimum(1 + later / len(change), 3))
    return np.vstack([change, median + (change[-1] - change[-1, MEDIAN]) * widening])[:steps]


def auto(evidence: Evidence, series: Series, options: AutoOptions, horizon: int) -> tuple[Projection, Renewal]:
    region = evidence.region(series)
    found = current(region.signals, series)
    outlooks = {name: outlook(evidence, region, name, series.end, horizon) for name in found}
    projection = laid_out(
        series, region.signals, outlooks, {name: _smooth(each) for name, each in found.items()}, horizon
    )
    lead = next((name for name, each in found.items() if each.additive), next(iter(found)))
    shown, weights = (
        next(name for name in series.reports if series.origin_of(name) == lead),
        weights_of(options.generation_interval),
    )
    days = _RT_DAYS * (5 if series.step == "month" else 1)
    past = reproduction(found[lead], weights, days, region.sigma(lead))
    columns = projection.columns | _rt_columns(
        past, outlooks[lead], weights, projection, series.end.toordinal() + horizon
    )
    mean, sd = moments(weights)
    warnings = [*projection.warnings, *_rt_warnings(found[lead], shown, past)]
    indicators = _indicators(past, weights, shown) if _has_cases(past, found[lead]) else Indicators()
    if (other := found[lead].other_reading()) and indicators.rt is not None:
        otherwise = reproduction(other, weights, days, region.sigma(lead))
        indicators = _on_both_readings(indicators, past, otherwise, _OTHER_READING[other.step])
    for name in [name for name in outlooks if not found[name].additive][:1]:
        # Of the coming weeks alone: the highest point of years of history is no forecast.
        peak = (
            peak_of(columns[name][series.end.toordinal() - projection.first :], series.end)
            if np.isfinite(columns[name][-1 - horizon])
            else None
        )
        indicators.peak = peak if peak and peak.date > series.end and peak.value > 1.02 * series.latest(name) else None
    tables = {
        name: projection.forecast.of_series(name)
        if series.reports[name].kind == "total"
        else with_steady_rate(found[series.origin_of(name)], projection.forecast.of_series(name))
        for name in projection.forecast.daily
    }
    forecast = replace(Forecast.of(series.end, series.step, tables), nowcast=_nowcasts(series, region, outlooks))
    members = [Member(name="network", weights=dict.fromkeys(forecast.daily, 1.0))]
    interval = AssumedInterval(mean=round(mean, 3), sd=round(sd, 3), default=options == AutoOptions())
    renewal = Renewal.of(shown, past.incidence, outlooks[lead], weights, series.end)
    return Projection(forecast, projection.first, columns, members, indicators, warnings, interval), renewal


def _smooth(cleaned: Cleaned) -> Array:
    """A daily count's mean over the week around each day. Anything else is smooth as it is."""
    if not cleaned.additive or cleaned.step != "day" or len(cleaned.daily) < 14:
        return cleaned.daily
    week = np.convolve(cleaned.daily, np.ones(7) / 7, "valid")
    offset = cleaned.unit / 7 or 1e-9 * np.nanmax(cleaned.daily) or 1
    first, last = (((week[a] + offset) / (week[b] + offset)) ** (np.arange(1, 4) / 7) for a, b in ((0, 7), (-1, -8)))
    return np.concatenate([week[0] * first[::-1], week, week[-1] * last])


def _has_cases(past: Reproduction, cleaned: Cleaned) -> bool:
    return bool(past.incidence[-max(28, 2 * round(DAYS_IN[cleaned.step])) :].any())


def _indicators(past: Reproduction, weights: Array, name: str) -> Indicators:
    lower, median, upper = (finite(past.quantile(side)[-1]) for side in (-1, 0, 1))
    growth = growth_indicators(float(rate_of(past.mean[-1:], weights)[0]))
    return Indicators(
        rt=median, rt_lower=lower, rt_upper=upper, probability_growing=past.probability_growing, series=name, **growth
    )


def _on_both_readings(indicators: Indicators, likelier: Reproduction, other: Reproduction, chance: float) -> Indicators:
    """Rt stays that of the likelier reading, and its interval takes in the other's."""
    lower = min(each.quantile(-1)[-1] for each in (likelier, other))
    upper = max(each.quantile(1)[-1] for each in (likelier, other))
    growing = (1 - chance) * likelier.probability_growing + chance * other.probability_growing
    return indicators.model_copy(
        update={"rt_lower": finite(lower), "rt_upper": finite(upper), "probability_growing": growing}
    )


def _rt_warnings(cleaned: Cleaned, name: str, past: Reproduction) -> list[Notice]:
    if not _has_cases(past, cleaned):
        return [Notice(code="no_recent_cases", message=f"{name} has been 0 for weeks, so there is no Rt.", series=name)]
    if cleaned.additive:
        return []
    message = (
        f"Rt is read from {name}, a level, as if it followed new infections. "
        "If people stay in it for long, Rt is late and too near 1."
    )
    return [Notice(code="rt_from_stock", message=message, series=name)]


def _rt_columns(
    past: Reproduction, ahead: Outlook, weights: Array, projection: Projection, last: int
) -> dict[str, Array]:
    """After the data, R is what the growth of the forecast's 5%, 50% and 95% paths implies,
    from where it stands today.
    """
    cleaned, days = ahead.cleaned, np.arange(projection.first, last + 1)
    period = 30 if cleaned.step == "month" else 7
    paths = np.vstack([np.repeat(past.incidence[-period:, None], 3, axis=1), ahead.paths[:, _BAND]])
    sums = paths[: len(paths) // period * period].reshape(-1, period, 3).sum(axis=1)
    implied = log_r_of(np.diff(np.log(sums + (cleaned.unit or 1e-9 * sums.max() or 1)), axis=0) / period, weights)
    when = cleaned.last + np.concatenate([np.arange(1 - len(past.mean), 1), period * np.arange(1, len(implied))])
    median = np.append(past.mean, implied[1:, 1])
    reach = np.maximum(np.abs(implied[1:, [0, 2]] - implied[1:, [1]]), 1.645 * past.sd[-1])
    edges = (
        np.append(np.log(past.quantile(side)), implied[1:, 1] + side * reach[:, (side + 1) // 2]) for side in (-1, 1)
    )
    logs = {
        name: np.interp(days, when, each, left=np.nan)
        for name, each in zip(("rt", "rt_lower", "rt_upper"), (median, *edges), strict=True)
    }
    return {"growth_rate": rate_of(logs["rt"], weights), **{name: np.exp(each) for name, each in logs.items()}}


def _nowcasts(series: Series, region: Region, outlooks: dict[str, Outlook]) -> dict[str, Array]:
    """The last reports that can still change, and any that were set aside, up to the origin."""
    found = {}
    for name, reports in series.reports.items():
        ahead = outlooks.get(series.origin_of(name))
        if ahead is None or reports.kind == "total" or reports.step != series.step:
            continue
        ends = steps_from(series.end.toordinal(), reports.step, np.arange(-_NOWCAST_PERIODS, 1))
        rows = _corrected_quantiles(region.nowcasts.get(name), ends)
        reported = dict(zip(reports.days[-len(ends) :].tolist(), reports.values[-len(ends) :].tolist(), strict=True))
        for row in np.flatnonzero(ends[1:] > ahead.cleaned.last) + 1:
            days = ahead.paths[max(ends[row - 1] - ahead.cleaned.last, 0) : ends[row] - ahead.cleaned.last]
            if ahead.cleaned.additive:  # a period that was set aside has at least what has come in
                rows[row] = np.maximum(np.sort(days.sum(axis=0)), reported.get(ends[row], 0))
            else:
                rows[row] = np.sort(days[-1])
        if count := int(np.cumprod(np.isfinite(rows[::-1, 0])).sum()):
            found[name] = rows[-count:]
    return found


def _corrected_quantiles(nowcast: Nowcast | None, ends: Integers) -> Array:
    """A row for each period, from the first whose report can still change. The others are NaN."""
    rows = np.full((len(ends), len(LEVELS)), np.nan)
    if nowcast:
        days = nowcast.reports.days
        shown = np.isin(days, ends)
        shown &= np.logical_or.accumulate(shown & (nowcast.variance > 0) | (days == ends[-1]))
        rows[np.searchsorted(ends, days[shown])] = nowcast.quantiles(np.flatnonzero(shown))
    return rows
