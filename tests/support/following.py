"""Following a weekly source through its versions."""

import csv
import io
from datetime import UTC, date, datetime, timedelta

import numpy as np

from epifit.forecasts.quantiles import QUANTILE_LEVELS
from service.datasets import refresh

LAST = date(2025, 1, 4)


def weeks(count, regions="ab", last=LAST, more=0):
    rows = (
        f"{last - timedelta(weeks=count - 1 - k)},{region},0{n},{100 + 3 * k + n + more}"
        for k in range(count)
        for n, region in enumerate(regions)
    )
    return "\n".join(["week_ending,region,code,admissions", *rows, ""]).encode()


def pull(service, name="live"):
    return service.finish(f"/datasets/{name}/refresh")


def on(monkeypatch, day):
    monkeypatch.setattr(refresh, "now", lambda: datetime(day.year, day.month, day.day, tzinfo=UTC))


def run(service, schedule):
    service.post(f"{schedule}/run").raise_for_status()
    service.work()


def check_round(reply, column, day, horizons, lag):
    """The hubs' published rules for a quantile file. Returns its rows."""
    rows = list(csv.DictReader(io.StringIO(reply.raise_for_status().text)))
    assert f'"{day}-epifit-auto.csv"' in reply.headers["Content-Disposition"]
    assert set(rows[0]) == {
        column,
        "target",
        "horizon",
        "target_end_date",
        "location",
        "output_type",
        "output_type_id",
        "value",
    }
    groups = {}
    for row in rows:
        assert row[column] == str(day) and row["output_type"] == "quantile"
        assert row["target_end_date"] == str(day + timedelta(days=7 * int(row["horizon"]) - lag))
        groups.setdefault((row["location"], int(row["horizon"])), {})[float(row["output_type_id"])] = float(
            row["value"]
        )
    assert {horizon for _, horizon in groups} == set(horizons) and len(rows) == 23 * len(groups)
    for values in groups.values():
        assert tuple(values) == QUANTILE_LEVELS and (np.diff([0, *values.values()]) >= 0).all()
    return rows


def schedule(service, dataset="live", **fields):
    return service.post("/schedules", json={"cron": "0 3 * * *", "dataset": dataset, **fields}).headers["Location"]
