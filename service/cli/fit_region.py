"""One region's fit, printed."""

import json
from pathlib import Path
from typing import Any

import typer

from epifit.forecasters.outcome import Outcome
from epifit.forecasters.results import DataUsed
from epifit.reporting.charts import save_chart
from epifit.reporting.panels import Subject, View
from epifit.reporting.tables import dated_rows, draw_rows, forecast_rows, scenario_document
from epifit.scenarios.requests import ScenarioRequest, ScenarioRun
from epifit.scenarios.what_if import what_if
from service.cli import printing


def print_outcome(
    outcome: Outcome, changes: ScenarioRequest | None, as_json: bool, chart: Path | None, view: View
) -> None:
    data = outcome.plan.data_used
    runs = what_if(outcome.plan, outcome.tables, changes, outcome.plan.limits) if changes else []
    if as_json:
        typer.echo(json.dumps(_document(outcome, data, runs)))
    else:
        printing.print_calibration(outcome, data)
        printing.print_scenarios(runs)
    if chart:
        save_chart(chart, Subject.of(outcome), view)


def _document(outcome: Outcome, data: DataUsed, runs: list[ScenarioRun]) -> dict[str, Any]:
    parts = {"request": outcome.request, "data": data, "result": outcome.result}
    document: dict[str, Any] = {name: part.model_dump(mode="json") for name, part in parts.items()}
    document["trajectory"] = list(dated_rows(outcome.tables.trajectory.days, outcome.columns))
    document["forecast"] = list(forecast_rows(outcome.forecast))
    document["weekly_forecast"] = list(forecast_rows(outcome.forecast, "week"))
    if outcome.tables.draws:
        document["draws"] = list(draw_rows(outcome.tables.draws))
    if runs:
        document["scenarios"] = [scenario_document(each) for each in runs]
    return document
