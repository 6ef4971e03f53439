"""`forecast`, `rt` and `nowcast` answer for every region of a dataset at once."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, Unpack

import numpy as np
import pandas as pd

from epifit.api.calibrations import Calibration, median_rows, own_forecaster
from epifit.api.datasets import Data, Dataset, opened
from epifit.api.keywords import Date, ForecastKeywords, NowcastKeywords, ReadKeywords, RtKeywords, documented
from epifit.api.results import Summary, Table, as_text, checked_period, in_python, with_lists
from epifit.data.frames import as_frame, of_period, timestamps
from epifit.data.kinds import Step
from epifit.forecasters.auto.options import AutoOptions
from epifit.forecasters.auto.outcome import AutoOutcome
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.requests import ForecastRequest
from epifit.forecasters.runner import Runner
from epifit.forecasters.tally import ForecastResult
from epifit.forecasts.outlook import leading_series
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.forecasts.schemas import Level
from epifit.reporting.rt_rows import ABOUT_THE_FUTURE, RT_COLUMNS, rt_rows
from epifit.reporting.tables import USUAL_PATHS, quantile_tables
from epifit.support.errors import InputError, unknown
from epifit.support.limits import limits_in_force
from epifit.support.notices import Notice, merged
from epifit.support.progress import SILENT, Listener, Progress


class Forecasts(Mapping[str, Calibration]):
    """It holds a forecast of each region. `forecasts["Lazio"]` is that region's `Calibration`."""

    def __init__(self, runner: Runner, outcomes: Mapping[str, Outcome], result: ForecastResult) -> None:
        self._runner, self._outcomes = runner, outcomes
        self.refusals: dict[str, str] = {each.region: each.cause for each in result.refusals}
        self.warnings: list[Notice] = [
            *(
                Notice(code="not_forecast", message=f"It has no forecast. {each.cause}", region=each.region)
                for each in result.refusals
            ),
            *result.warnings,
        ]

    def quantiles(self, period: Step | None = None, nowcast: bool = False) -> pd.DataFrame:
        """Give the `region`, `date`, `series`, `horizon`, `quantile` and `value`, by default in the data's period."""
        tables = [
            (region, *table)
            for region, outcome in self._outcomes.items()
            for table in quantile_tables(outcome.forecast, checked_period(period), nowcast=nowcast)
        ]
        regions, names, days, horizons, values = zip(*tables, strict=True)
        rows = [each.size for each in values]
        columns = {
            "region": pd.Index(regions).repeat(rows),
            "date": timestamps(np.concatenate(days).repeat(len(QUANTILE_LEVELS))),
            "series": pd.Index(names).repeat(rows),
            "horizon": np.concatenate(horizons).repeat(len(QUANTILE_LEVELS)),
            "quantile": np.resize(QUANTILE_LEVELS, sum(rows)),
            "value": np.concatenate(values).ravel(),
        }
        return of_period(pd.DataFrame(columns), period)

    def paths(self, region: str | None = None, period: Step | None = None, count: int = USUAL_PATHS) -> pd.DataFrame:
        """Give one region's whole futures, with a row for each path, date and series."""
        return self._of(region).paths(period, count)

    def outlook(
        self, region: str | None = None, series: str | None = None, *, start: Date | None = None,
        end: Date | None = None, above: float | Level | None = None, season: bool = False,
    ) -> dict[str, Any]:  # fmt: skip
        """Give one region's peak, total, chance of being above a limit, and trend."""
        return self._of(region).outlook(series, start=start, end=end, above=above, season=season)

    def summary(self) -> Summary:
        """Give each region's forecast of its leading series for the next period, with any refusals and warnings."""
        rows = (
            {"region": region} | row
            for region, outcome in self._outcomes.items()
            for row in islice(median_rows(outcome.forecast, leading_series(outcome.forecast)), 1)
        )
        return Summary.of([repr(self)[1:-1], as_text(pd.DataFrame(rows))], self.warnings)

    def _of(self, given: str | None) -> Calibration:
        region = self._runner.source.data.find(given) if given or len(self) > 1 else next(iter(self))
        if region not in self._outcomes:
            cause = f"{region} has no forecast. {self.refusals.get(region, 'It was not asked for.')}"
            raise InputError("region", cause, "Choose another.")
        return self[region]

    def __getitem__(self, region: str) -> Calibration:
        return Calibration(self._outcomes[region])

    def __iter__(self) -> Iterator[str]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    def __repr__(self) -> str:
        origin = max(each.forecast.origin for each in self._outcomes.values())
        return f"<Forecasts: {self._runner.forecaster.name} on {len(self)} region(s), from {origin}>"


@documented
def forecast(
    source: Data, /, *, read: ReadKeywords | None = None, progress: Listener | None = None,
    **request: Unpack[ForecastKeywords],
) -> Forecasts:  # fmt: skip
    """Forecast every region, as POST /forecasts does. `source`, `read` and `progress` are as for `calibrate`.

    A region that cannot be forecast is left out, and is in the result's `refusals` with the cause.
    """
    return _forecasts(source, read, request, Progress(progress))


@documented
def rt(
    source: Data, /, series: str | None = None, *, read: ReadKeywords | None = None, **request: Unpack[RtKeywords]
) -> Table:
    """Estimate each region's past reproduction number, with its 90% interval, by default from the leading series.

    There is a row for each report of the last two years, or ten in monthly data. Rt is NaN after weeks with no case.
    """
    forecasts = _forecasts(source, read, _for_auto(request), SILENT)
    kinds = forecasts._runner.source.data.forecast_kinds
    if series and series not in kinds:
        raise unknown("series", "series", series, kinds)
    rows, warnings = [], [each for each in forecasts.warnings if each.code == "not_forecast"]
    for region, outcome in forecasts._outcomes.items():
        assert isinstance(outcome, AutoOutcome)
        own, notes = rt_rows(outcome, series)
        rows += own
        warnings += [each.model_copy(update={"region": region}) for each in notes]
    frame = as_frame(rows, RT_COLUMNS).astype(dict.fromkeys(RT_COLUMNS[3:], float))
    interval = AutoOptions(**forecasts._runner.request.options).assumed_interval
    lines = [f"The latest Rt, with {interval.in_words}:", as_text(frame.groupby("region").tail(1))]
    return Table.of(frame, lines, merged(warnings), generation_interval=interval)


@documented
def nowcast(source: Data, /, *, read: ReadKeywords | None = None, **request: Unpack[NowcastKeywords]) -> Table:
    """Give the quantiles of what the last reports will become, beside what is `reported` so far.

    The delays are learnt from the data's revisions. Without any, only reports that look incomplete have a row.
    """
    forecasts = _forecasts(source, read, _for_auto(request), SILENT)
    frame = forecasts.quantiles(nowcast=True).query("horizon <= 0")
    data = Dataset(forecasts._runner.source)
    reported = data.observations(as_of=request.get("as_of")).rename(columns={"value": "reported"})
    frame = frame.merge(reported, on=["region", "date", "series"], how="left")
    warnings = [each for each in forecasts.warnings if each.code not in ABOUT_THE_FUTURE]
    if not len(forecasts._runner.source.data.publications):
        message = "The data have no revisions, so the delays of their reports are unknown. Add an as_of column."
        warnings.append(Notice(code="no_revisions", message=message))
    latest = frame.query("horizon == 0 and quantile == 0.5")[["region", "date", "series", "reported", "value"]]
    lines = ["What the last reports will probably become:", as_text(latest)] if len(latest) else ["No report is open."]
    return Table.of(frame, lines, warnings)


def _for_auto(request: Mapping[str, Any]) -> dict[str, Any]:
    """Make the request of a forecast by `auto` that has no days ahead, from keywords that include its options."""
    options = {name: value for name, value in request.items() if name in AutoOptions.model_fields}
    for name in request.keys() - RtKeywords.__optional_keys__:
        raise unknown(name, "keyword", name, sorted(RtKeywords.__optional_keys__))
    return {name: request[name] for name in request.keys() - options.keys()} | {"options": options, "horizon_days": 0}


def _forecasts(source: Data, read: ReadKeywords | None, request: Mapping[str, Any], progress: Progress) -> Forecasts:
    with in_python():
        fields, own = own_forecaster(with_lists(request, "regions"))
        asked = ForecastRequest(**fields)
        data, region = opened(source, read, asked.dataset, asked.data_version)
        runner = Runner(data, asked.of_any_region(), limits_in_force(), own)
        result = ForecastResult()
        outcomes, _ = result.add(runner.outcomes(runner.regions([region] if region else asked.regions), progress))
        return Forecasts(runner, dict(sorted(outcomes.items())), result.finished())
