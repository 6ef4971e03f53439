"""One region's fit, printed."""

import json
from pathlib import Path
from typing import Any

import typer

from epifit.calibration.pipeline import data_used, run
from epifit.outputs.charts import Subject, save_chart
from epifit.outputs.tables import dated_rows, draw_rows, forecast_rows, scenario_document
from epifit.planning.plan import plan
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if
from epifit.schemas.requests import CalibrationRequest
from epifit.support.limits import Limits
from service.cli import local, printing


def fit_and_print(
    request: CalibrationRequest,
    source: local.Source,
    limits: Limits,
    changes: ScenarioRequest | None,
    as_json: bool,
    chart: Path | None,
) -> None:
    planned = plan(request, source.data, limits)
    with local.progress_bar() as progress:
        outcome = run(planned, progress)
    data, tables = data_used(planned, source.version, source.synthetic), outcome.tables
    outcome.result.warnings = list(dict.fromkeys([*source.warnings, *outcome.result.warnings]))
    runs = what_if(planned, tables, changes, limits) if changes else []
    if as_json:
        parts = {"request": outcome.request, "data": data, "result": outcome.result}
        document: dict[str, Any] = {name: part.model_dump(mode="json") for name, part in parts.items()}
        document |= {
            "trajectory": list(dated_rows(tables.trajectory.days, outcome.columns)),
            "forecast": forecast_rows(outcome.forecast),
            "weekly_forecast": forecast_rows(outcome.forecast, "week"),
        }
        document |= {"draws": list(draw_rows(tables.draws))} if tables.draws else {}
        typer.echo(json.dumps(document | ({"scenarios": list(map(scenario_document, runs))} if runs else {})))
    else:
        printing.print_calibration(outcome, data)
        printing.print_scenarios(runs)
    if chart:
        save_chart(chart, Subject(request.model, data, tables.trajectory, outcome.forecast, outcome.request.population))
