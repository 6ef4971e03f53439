"""Signals and levels, for a terminal or a pipe."""

import json
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import groupby

import typer

from epifit.data.dataset import Dataset
from epifit.data.named import NamedData
from epifit.data.periods import DAYS_IN, forecast_step
from epifit.forecasts.schemas import LEVEL_NAMES
from epifit.reporting.tables import Row, to_csv
from epifit.support.notices import Notice
from epifit.surveillance.choice import regions_asked
from epifit.surveillance.schemas import LEVEL_LABELS, SignalQuestion
from epifit.surveillance.signals.detection import TOO_SHORT, SignalTable
from service.cli.printing import print_table, say, warn

_PERIODS_SHOWN = 12
_FIGURES = ("observed", "expected", "threshold", "p_value")


def write_rows(rows: Iterable[Row], columns: Sequence[str], as_json: bool) -> None:
    typer.echo(json.dumps({"rows": list(rows)}) + "\n" if as_json else to_csv(rows, columns), nl=False)


def print_signals(dataset: Dataset, question: SignalQuestion) -> None:
    """Every report of one region, or the unusual ones of several."""
    regions = regions_asked(dataset, question.region)
    start = question.start or _recently(dataset, regions, question)
    rows = list(SignalTable(dataset, question.model_copy(update={"start": start})).rows())
    alarms = [row for row in rows if row["alarm"]]
    if len(regions) == 1:
        for name, own in groupby(rows, lambda row: row["series"]):
            cells = [(row["date"], *map(row.get, _FIGURES), _verdict(row)) for row in own]
            print_table(f"{regions[0]}: {name}", ("Date", "Observed", "Expected", "Threshold", "P", ""), cells)
    else:
        cells = [
            (row["region"], row["series"], row["date"], *map(row.get, (*_FIGURES, "episode_start"))) for row in alarms
        ]
        header = "Region", "Series", "Date", "Observed", "Expected", "Threshold", "P", "Since"
        print_table("Unusual reports", header, cells)
    judged = sum(row["alarm"] is not None for row in rows)
    by_chance = f"With no outbreak, up to about {question.alpha * judged:.2g} would be expected."
    say(f"{len(alarms):,} of {judged:,} report(s) from {start} on are unusual. {by_chance}")
    if judged < len(rows):
        warn([Notice(code="too_short", message=f"{len(rows) - judged:,} report(s) were not judged. {TOO_SHORT}")])


def _verdict(row: Row) -> str:
    if not row["alarm"]:
        return ""
    return "Unusual" if row["episode_start"] == row["date"] else "Still unusual"


def _recently(dataset: Dataset, regions: list[str], question: SignalQuestion) -> date:
    latest = max((dataset.regions[region] for region in regions), key=lambda series: series.end)
    end = min(latest.end, dataset.credible_end, question.end or date.max, question.as_of or date.max)
    return end - timedelta(days=round(_PERIODS_SHOWN * DAYS_IN[forecast_step(latest.step)]) - 1)


def print_levels(rows: Sequence[Row]) -> None:
    header = ("Region", *(LEVEL_LABELS[level] for level in LEVEL_NAMES), "Seasons", "Up to", "Observed", "Level")
    columns = ("region", *LEVEL_NAMES, "seasons", "date", "observed")
    for name, period in dict.fromkeys((row["series"], row["period"]) for row in rows):
        own = [row for row in rows if (row["series"], row["period"]) == (name, period)]
        cells = [[*(row[column] for column in columns), LEVEL_LABELS.get(row["level"])] for row in own]
        print_table(f"Levels of {name}, by {period}: each starts above its figure", header, cells)
    for row in rows:
        remarks = filter(None, (row["reason"], row["warning"]))
        warn(Notice(code="levels", message=f"{row['region']}: {remark}") for remark in remarks)


def print_notes(source: NamedData) -> None:
    """What was assumed in reading the data, on standard error."""
    warn([*source.warnings, *source.data.reading.notes], stderr=True)
