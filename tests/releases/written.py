"""Having a release fill a store with invented data, and noting what it then answers."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from tests.support import eventually
from tests.support.deployments import Embedded
from tests.support.documents import SEIR
from tests.support.inprocess import ENDLESS, QUICK
from tests.support.outbreaks import FIRST_DAY, WARD, outbreak_file
from tests.support.seasons import squares

MASKS = {"scenarios": [{"name": "Masks", "changes": [{"type": "scale_transmission", "factor": 0.6}]}]}
BACKTEST = {"dataset": "towns", "regions": "all", "start": "2024-02-05", "horizon_days": 14}
MANY_REGIONS = 205  # a run of so many stores its forecasts alone
LEAP = 400
LIGHT_TABLES = ("forecast", "forecast?nowcast=true")
FROM_PATHS = ("paths?count=1000", "outlook?above=50", "forecast?period=day", "forecast?period=month")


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


def saturday(week):
    return date(2024, 1, 6) + timedelta(weeks=week)


def revision(week):
    """As published after that week, when the last two were still short."""
    shares = {week: 0.5, week - 1: 0.8}
    rows = (
        f"{saturday(past)},{country},900000,{round(size * 1.08**past * shares.get(past, 1))},{2 + past / 2}"
        for country, size in (("France", 70), ("Italy", 40))
        for past in range(week + 1)
    )
    return "\n".join(["week_ending,country,population,admissions,positivity", *rows])


def many(weeks, regions=MANY_REGIONS):
    """The first region's last report leaps, which later releases forecast differently."""
    rows = (
        f"{saturday(week)},r{region:03},{LEAP if (region, week) == (0, weeks - 1) else 12 + region + week % 3}"
        for region in range(regions)
        for week in range(weeks)
    )
    return "\n".join(["week_ending,region,admissions", *rows])


UPLOADS = [("towns", daily(50)), ("towns", daily(57)), ("flu", weekly(12)), ("flu", weekly(14)), ("towns", daily(64))]


@dataclass
class Written:
    keys: dict
    answers: dict  # by address
    scenarios: dict  # by a calibration's address
    schedules: list
    waiting: str  # a job that is still queued
    repeatable: dict  # by Idempotency-Key: the route, the request and its job
    light: list  # some calibrations of a large run
    months: dict  # the medians by month that the release gave for those, by address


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
        repeatable = {
            key: (path, body, old.submit(body, path, headers={"Idempotency-Key": key}))
            for key, path, body in (("fit", "/calibrations", QUICK), ("backtest", "/backtests", BACKTEST))
        }
        old.finish({"dataset": "flu", "model": "baseline"})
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
        later, light = [], []
        if release.number >= 2:
            fits += _fit_revisions_and_a_model(old)
            light = _run_many_regions(old)
            later = [
                *_later_addresses(fits[-2:]),
                *(f"{fit}/{table}" for fit in light for table in LIGHT_TABLES),
                *light,
            ]
        if release.number >= 3:
            with_paths = [*fits[-2:], _fit_by_chance(old), old.submit({"dataset": "flu", "horizon_days": 56})]
            fits += with_paths[-2:]
            later += [f"{fit}/{table}" for fit in (*with_paths, *light) for table in FROM_PATHS]
            later += [*_raise_alerts(old), *_add_outlines(old)]
        _wait_for_every_job(old)
        assert {each["status"] for each in _jobs(old)} == {"succeeded", "failed", "cancelled"}
        addresses = [*_addresses(old, schedules), *later]
        answers = {address: old.client.get(address).raise_for_status().json() for address in addresses}
        scenarios = {fit: old.client.post(f"{fit}/scenarios", json=MASKS).raise_for_status().json() for fit in fits}
        months = {fit: old.client.get(f"{fit}/forecast?period=month&quantile=0.5").json()["rows"] for fit in light}
        running = old.submit(ENDLESS)
        old.reach(running, "running")
        waiting = old.submit({"dataset": "flu"})
        old.processes["api"].stop()
    return Written(keys, answers, scenarios, schedules, waiting, repeatable, light, months)


def _wait_for_every_job(old):
    eventually(lambda: all(each["finished_at"] for each in _jobs(old)))


def _schedule(old, dataset):
    return old.client.post("/schedules", json={"cron": "0 0 29 2 *", "dataset": dataset}).headers["Location"]


def _fit_revisions_and_a_model(old):
    """Weekly appends, each with a scheduled forecast for the record. Returns two fits that have draws."""
    schedule = None
    for week in range(9, 14):
        query = {"append": True, "as_of": str(saturday(week) + timedelta(days=4))}
        old.client.put("/datasets/revised", content=revision(week), params=query).raise_for_status()
        schedule = schedule or _schedule(old, "revised")
        old.finish(None, f"{schedule}/run")
        _wait_for_every_job(old)
    old.client.put("/models/own", json=SEIR).raise_for_status()
    region = {"dataset": "revised", "region": "Italy"}
    own = {"model": "own", "likelihood": "negative_binomial", "draws": 50}
    return [old.submit(region | own), old.submit(region | {"model": "seirs", "draws": 50})]


def _run_many_regions(old):
    old.client.put("/datasets/many", content=many(20)).raise_for_status()
    schedule = _schedule(old, "many")
    old.finish(None, f"{schedule}/run")
    _wait_for_every_job(old)
    calibrations = old.client.get(schedule).json()["last_run"]["calibrations"]
    assert [each["status"] for each in calibrations] == ["succeeded"] * MANY_REGIONS
    return [f"/calibrations/{each['id']}" for each in calibrations[:2]]


def _fit_by_chance(old):
    old.client.put("/models/ward", json=WARD).raise_for_status()
    content = outbreak_file([1, 0, 2, 1, 3, 1, 0, 2, 0, 0])
    old.client.put("/datasets/ward?population=60", content=content).raise_for_status()
    return old.submit({"dataset": "ward", "model": "ward", "start": str(FIRST_DAY), "stochastic": True, "draws": 100})


def _raise_alerts(old):
    """Returns their addresses. The episodes are still open."""
    rules = [{"when": "signal"}, {"when": "above", "threshold": 5}]
    regions = ["r000", "r001"]
    definition = {"cron": "0 0 29 2 *", "name": "watch", "dataset": "watched", "regions": regions, "alerts": rules}
    old.client.put("/datasets/watched", content=many(60, len(regions))).raise_for_status()
    schedule = old.client.post("/schedules", json=definition | {"calibrations": [{"model": "baseline"}]})
    address = schedule.raise_for_status().headers["Location"]
    old.client.post(f"{address}/run", headers={"Prefer": "wait=50"}).raise_for_status()
    assert {alert["type"] for alert in old.client.get("/alerts").json()["items"]} == {"alert.signal", "alert.above"}
    return ["/alerts", address]


def _add_outlines(old):
    outlines = squares(["North", "Lazio"])
    old.client.put("/datasets/towns/outlines?credit=Us", content=outlines).raise_for_status()
    return ["/datasets/towns/outlines"]


def _later_addresses(sampled):
    """Of what the first release did not have."""
    yield "/models/own"
    yield from (f"{fit}/draws" for fit in sampled)
    yield from (f"/record/{table}?dataset=revised" for table in ("scores", "forecasts"))
    yield from ("/datasets/revised", f"/datasets/revised/observations?as_of={saturday(12)}")
    yield "/forecasts/latest?dataset=revised&nowcast=true"
    yield "/forecasts/latest?dataset=many&quantile=0.5"


def _jobs(old):
    return old.client.get("/jobs?limit=500").json()["items"]


def _addresses(old, schedules):
    for job in (each for each in _jobs(old) if each["request"].get("dataset") != "many"):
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
