"""Having a release fill a store with invented data, and noting what it then answers."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from tests.support import eventually
from tests.support.deployments import Embedded
from tests.support.inprocess import ENDLESS, QUICK

MASKS = {"scenarios": [{"name": "Masks", "changes": [{"type": "scale_transmission", "factor": 0.6}]}]}


def daily(days):
    lines = ["date,region,population,cases,recovered,deaths,hospitalized"]
    for region, size in (("North", 9000), ("Lazio", 4000)):
        totals = [round(size / (1 + math.exp((45 - day) / 9))) for day in range(-12, days)]
        for day in range(days):
            gone, when = totals[day], date(2024, 1, 1) + timedelta(days=day)
            if day != 20:
                lines.append(f"{when},{region},800000,{totals[day + 12]},{gone - gone // 40},{gone // 40},{day + 5}")
    return "\n".join(lines)


def weekly(weeks):
    return "week,new_cases\n" + "".join(f"2024-W{week:02},{round(80 * 1.1**week)}\n" for week in range(1, weeks + 1))


UPLOADS = [("towns", daily(50)), ("towns", daily(57)), ("flu", weekly(12)), ("flu", weekly(14)), ("towns", daily(64))]


@dataclass
class Written:
    keys: dict
    answers: dict  # by address
    scenarios: dict  # by a calibration's address
    schedules: list
    waiting: str  # a job that is still queued
    repeatable: str  # the job of the Idempotency-Key "once"


def write_store(release, folder, source, **settings):
    with Embedded(folder, release.programs, dpc_source=source.url, workers=1, **settings) as old:
        keys = {
            name: old.run("epifit", "keys", "create", name, "--scope", scope).stdout.strip()
            for name, scope in (("writer", "write"), ("reader", "read"), ("revoked", "write"))
        }
        assert old.run("epifit", "keys", "revoke", "revoked").returncode == 0
        old.client.headers["Authorization"] = f"Bearer {keys['writer']}"
        for name, content in UPLOADS:
            old.client.put(f"/datasets/{name}", content=content).raise_for_status()
            old.finish({"dataset": name, "region": "North" if name == "towns" else None})
        old.finish(None, "/datasets/dpc/refresh")
        fits = [
            old.submit({"dataset": "towns", "region": "Lazio", "holdout_days": 3, "model": model, "options": options})
            for model, options in (("sird", {}), ("fseird", {"interval_days": 14}), ("seird_piecewise", {}))
        ]
        repeatable = old.submit(QUICK, headers={"Idempotency-Key": "once"})
        old.finish({"dataset": "flu", "model": "baseline"})
        old.finish({"dataset": "towns", "regions": "all", "start": "2024-02-05", "horizon_days": 14}, "/backtests")
        old.client.post(f"{old.submit(ENDLESS)}/cancel")
        definitions = [
            {"dataset": "towns", "calibrations": [{}, {"model": "sird"}, {"window_days": 3}], "keep_runs": 2},
            {"regions": ["Molise"], "enabled": False},
        ]
        schedules = [
            old.client.post("/schedules", json={"cron": "0 0 29 2 *"} | each).headers["Location"]
            for each in definitions
        ]
        for address in schedules * 2:
            old.finish(None, f"{address}/run")
        eventually(lambda: not any(each["finished_at"] is None for each in _jobs(old)))
        assert {each["status"] for each in _jobs(old)} == {"succeeded", "failed", "cancelled"}
        answers = {address: old.client.get(address).raise_for_status().json() for address in _addresses(old, schedules)}
        scenarios = {fit: old.client.post(f"{fit}/scenarios", json=MASKS).raise_for_status().json() for fit in fits}
        running = old.submit(ENDLESS)
        old.reach(running, "running")
        waiting = old.submit({"dataset": "flu"})
        old.processes["api"].stop()
    return Written(keys, answers, scenarios, schedules, waiting, repeatable)


def _jobs(old):
    return old.client.get("/jobs?limit=500").json()["items"]


def _addresses(old, schedules):
    for job in _jobs(old):
        yield f"/jobs/{job['id']}"
        if (job["kind"], job["status"]) == ("calibration", "succeeded"):
            for table in ("trajectory", "forecast?period=day", "forecast?period=week"):
                yield f"/calibrations/{job['id']}/{table}"
        if job["kind"] == "backtest":
            yield f"/backtests/{job['id']}/scores"
    for name in ("towns", "flu", "dpc", "demo"):
        yield f"/forecasts/latest?dataset={name}&period=week&model=auto"
        for each in old.client.get(f"/datasets/{name}").json()["versions"]:
            yield f"/datasets/{name}?version={each['version']}"
            yield f"/datasets/{name}/observations?version={each['version']}"
    for address in schedules:
        yield from (address, f"{address}/runs")
