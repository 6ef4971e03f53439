"""Progress, and results as tables, for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import groupby

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Table

from epifit.data.periods import forecast_step
from epifit.evaluation.schemas import BacktestResult, Score
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.results import DataUsed, Result
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.mechanistic.schemas import ParameterInterval
from epifit.reproduction.indicators import Peak
from epifit.scenarios.requests import Ahead, AvertedInAll, ScenarioRun
from epifit.support.advice import Advice, as_flag
from epifit.support.notices import Notice
from epifit.support.progress import Progress


def _console(stderr: bool = False) -> Console:
    """Without markup, so that a region called [red] is printed as it is."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    console.width = max(console.width, 80 if console.is_terminal else 120)
    return console


def _text(value: object) -> str:
    if isinstance(value, Peak):
        return f"{value.value:,.0f} on {value.date}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None else str(value)


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(
        title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False, min_width=len(title)
    )
    for number, name in enumerate(header):
        table.add_column(name, justify="right" if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    if table.row_count:
        _console().print(table)


def say(text: str) -> None:
    _console().print(text)


def warn(notices: Iterable[Notice], stderr: bool = False) -> None:
    for notice in notices:
        _console(stderr).print(f"Warning: {Advice(notice.message, syntax=as_flag)}", style="yellow")


def print_calibration(outcome: Outcome, data: DataUsed) -> None:
    result, forecast = outcome.result, outcome.forecast
    label = " (synthetic data)" if data.synthetic else ""
    _console().print(
        f"{outcome.request.model} on {data.label or data.region}{label}, {data.start} to {data.fitted_until}\n",
        style="bold",
    )
    _print_parameters(result)
    if result.fit.bic is not None:
        fits = [(name, each.rmse, each.bic) for name, each in result.fit.series.items()]
        print_table(
            f"Fit (SSE {result.fit.sse:.4g})", ("Series", "RMSE", "BIC"), [*fits, ("all", None, result.fit.bic)]
        )
    if len(result.candidates) > 1:
        rows = [(" ".join(map(str, each.options.values())), each.bic, each.delta_bic) for each in result.candidates]
        print_table("Candidates", ("Options", "BIC", "ΔBIC"), rows)
    print_table(
        "Held-out days", ("Series", "MAPE %", "RMSE"), [(name, s.mape, s.rmse) for name, s in result.holdout.items()]
    )
    print_table(
        "Indicators", ("Name", "Value"), [(name, value) for name, value in result.indicators if value is not None]
    )
    if result.generation_interval and result.indicators.rt is not None:
        say(f"Rt assumes {result.generation_interval.in_words}.\n")
    step = forecast_step(forecast.step)
    weeks = [
        (
            name if week == 1 else "",
            date.fromordinal(int(forecast.days(step, np.array(week)))),
            *(float(row[QUANTILE_LEVELS.index(q)]) for q in (0.05, 0.25, 0.5, 0.75, 0.95)),
        )
        for name, table in forecast.by(step).items()
        for week, row in enumerate(table[:4], 1)
    ]
    print_table(
        f"Forecast for the first {step}s", ("Series", f"{step.title()} to", "5%", "25%", "Median", "75%", "95%"), weeks
    )
    warn(result.warnings)


def _print_parameters(result: Result) -> None:
    single, varying = [], {}
    for name, value in result.parameters.items():
        interval = result.parameter_intervals.get(name)
        if isinstance(value, list):
            varying[name] = value
        elif isinstance(interval, ParameterInterval):
            reach = f"{_text(interval.lower)} to {_text(interval.upper)}"
            single.append((name, value, reach, "" if interval.identified else "not identified"))
        else:
            single.append((name, value, "", "held"))
    print_table("Parameters", ("Name", "Value", "95% interval", ""), single)
    print_table(
        "Derived",
        ("Name", "Value", "2.5%", "97.5%"),
        [(n, d.value, d.lower, d.upper) for n, d in result.derived.items()],
    )
    if result.sampling:
        print_table("Sampling", ("Effective draws", "R-hat"), [(result.sampling.ess, f"{result.sampling.r_hat:.3f}")])
    starts = [interval.start for interval in result.intervals] or result.knots
    varying = {name: values for name, values in varying.items() if len(values) == len(starts)}
    if varying:
        print_table(
            "By interval" if result.intervals else "By date",
            ("From", *varying),
            zip(starts, *varying.values(), strict=True),
        )


def _peak_day(ahead: Ahead) -> str | date | None:
    return f"{ahead.peak_date}, still rising" if ahead.still_rising else ahead.peak_date


def print_scenarios(runs: Sequence[ScenarioRun]) -> None:
    rows = [
        (run.name, ahead.cases, _percent(run.comparison.averted_share), ahead.peak, ahead.period, _peak_day(ahead))
        for run in runs
        for ahead in [run.summary.ahead]
    ]
    print_table("Scenarios", ("Name", "Cases ahead", "Averted", "Peak ahead", "In one", "Up to"), rows)
    for run in runs[1:]:
        if averted := run.comparison.averted:
            _print_averted(run.name, averted)
    for assumption in dict.fromkeys(each for run in runs for each in run.assumptions):
        say(assumption)


def _print_averted(name: str, averted: AvertedInAll) -> None:
    parts = {"All": averted, **averted.groups}
    rows = [(group, each.cases, _percent(each.share), each.deaths) for group, each in parts.items()]
    title = f"{name}: averted after {averted.after}, up to {averted.end}"
    print_table(title, ("Group", "Cases averted", "Share of cases", "Deaths averted"), rows)


def print_scores(scores: Sequence[Score]) -> None:
    """Every horizon for all regions together, and then one line for each region."""
    pooled = any(score.region is None for score in scores)
    header = ("Model", "Weeks", "N", "WIS", "Log WIS", "MAE", "Bias", "50%", "90%", "Skill", "Log skill")
    for (region, series), group in groupby(scores, lambda score: (score.region, score.series)):
        rows = [
            (
                s.model, s.horizon or "all", s.forecasts, s.wis, f"{s.log_wis:.3f}", s.mae, s.bias,
                *map(_percent, (s.coverage_50, s.coverage_90, s.skill, s.log_skill)),
            )
            for s in group
            if s.horizon is None or region is None or not pooled
        ]  # fmt: skip
        print_table(f"{region or 'All regions'}: {series}", header, rows)


def print_span_scores(result: BacktestResult) -> None:
    """Of the total and the peak up to the horizon, for all regions together."""
    header = ("Series", "Of", "Model", "N", "WIS", "Log WIS", "50%", "90%", "Skill", "Log skill")
    pooled = any(score.region is None for score in result.peaks)
    rows = [
        (
            s.series, figure, s.model, s.forecasts, s.wis, f"{s.log_wis:.3f}",
            *map(_percent, (s.coverage_50, s.coverage_90, s.skill, s.log_skill)),
        )
        for figure, scores in (("total", result.totals), ("peak", result.peaks))
        for s in scores
        if s.region is None or not pooled
    ]  # fmt: skip
    if rows:
        print_table("Up to the horizon", header, rows)


def print_backtest_notes(result: BacktestResult) -> None:
    refused = [
        Notice(code="refused", message=f"{r.model} made no forecast for {r.region} at {r.origins} origin(s). {r.cause}")
        for r in result.refusals
    ]
    warn([*result.warnings, *refused], stderr=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
    with Bar(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=1)
        yield Progress(lambda fraction, stage: bar.update(task, completed=fraction, description=stage))
