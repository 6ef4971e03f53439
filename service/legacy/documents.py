"""The first release stored calibrations in a format of its own, and later ones their backtests' totals."""

from datetime import date
from typing import Any

FORMER_SERIES = ["new_cases", "new_deaths"]  # a backtest's default in the first release, which its keys remember


def from_first_calibration(document: dict[str, Any]) -> dict[str, Any]:
    """Give a calibration's tables in today's format. They had a row for each day, whatever the data's period."""
    days = len(next(iter(document["columns"].values())))
    steps = [date.fromisoformat(document["start"]).toordinal(), *[1] * (days - 1)]
    return document | {"step": "day", "trajectory": {"steps": steps, "columns": document["columns"]}}


def resumable_totals(checkpoint: dict[str, Any] | None) -> dict[str, Any]:
    """Give a backtest's totals so far. One that an earlier release began went region by region, and so starts again."""
    return {} if checkpoint is None or "done" in checkpoint else checkpoint
