from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from service.schedules.store import start_due
from service.schedules.timetable import next_slot
from tests.support.inprocess import QUICK, counts_csv, problem
from tests.support.source import files
from workers.tick import tick

ROME = ZoneInfo("Europe/Rome")
NIGHTLY = {"cron": "30 19 * * *", "regions": ["Lazio", "italy"]}


def create(service, **fields):
    reply = service.post("/schedules", json=NIGHTLY | fields)
    assert reply.status_code == 201, reply.text
    return reply.headers["Location"]


def next_due(service, address):
    return datetime.fromisoformat(service.json(address)["next_run_at"])


def fire(service, address):
    assert len(start_due(service.engine, next_due(service, address))) == 1
    service.work()
    return service.json(address)["last_run"]


def origins(service):
    return {
        each["region"]: each["origin_date"] for each in service.json("/forecasts/latest", quantile=0.5)["forecasts"]
    }


@pytest.mark.parametrize("first", [datetime(2027, 3, 27, tzinfo=UTC), datetime(2027, 10, 30, tzinfo=UTC)])
def test_a_slot_comes_once_a_day_across_a_change_of_the_clocks(first):
    # Asked from every moment, as a scheduler that restarts at any time would ask.
    slots = sorted(
        {next_slot("30 2 * * *", "Europe/Rome", first + timedelta(minutes=10 * step)) for step in range(3 * 144)}
    )
    days = [slot.astimezone(ROME).date() for slot in slots]
    assert days == [days[0] + timedelta(days=step) for step in range(len(days))]
    assert {f"{slot.astimezone(ROME):%H:%M}" for slot in slots} <= {"02:30", "03:00"}
    hourly = sorted(
        {next_slot("0 * * * *", "Europe/Rome", first + timedelta(minutes=20 * step)) for step in range(200)}
    )
    assert {later - earlier for earlier, later in pairwise(hourly)} == {timedelta(hours=1)}


def test_a_run_refreshes_once_and_fits_only_new_data(service, source):
    address = create(service)
    assert f"{next_due(service, address).astimezone(ROME):%H:%M}" == "19:30"
    run = fire(service, address)
    assert (run["status"], run["outcome"], source.answers) == ("succeeded", "fitted", [200, 200])
    assert origins(service) == {"Lazio": "2022-03-01", "Italia": "2022-03-01"}
    run = fire(service, address)
    assert (run["status"], run["outcome"], run["calibrations"]) == ("succeeded", "unchanged", [])
    source.files = files(61)
    assert fire(service, address)["outcome"] == "fitted"
    assert set(origins(service).values()) == {"2022-03-02"}
    assert service.finish(f"{address}/run")["result"]["outcome"] == "unchanged"
    assert service.finish(f"{address}/run?force=true")["result"]["outcome"] == "fitted"
    assert len(service.json(f"{address}/runs")["items"]) == 5


def test_missed_slots_and_rival_schedulers_give_one_run(service):
    address = create(service)
    late = next_due(service, address) + timedelta(days=9, hours=1)
    with ThreadPoolExecutor(6) as pool:
        assert sum(map(len, pool.map(lambda _: start_due(service.engine, late), range(6)))) == 1
    assert late < next_due(service, address) < late + timedelta(days=1, hours=1)
    assert len(service.json(f"{address}/runs")["items"]) == 1


def test_one_regions_failure_stops_no_other_and_is_on_record(service):
    rows = [f"2024-01-{day:02},{region},{day}" for region, days in (("Aa", 5), ("Bb", 30)) for day in range(1, days)]
    service.put("/datasets/mine", content="\n".join(["date,region,new_cases", *rows]))
    run = fire(service, create(service, dataset="mine", regions="all"))
    assert (run["status"], [each["status"] for each in run["calibrations"]]) == ("partial", ["failed", "succeeded"])
    assert "14 days" in run["calibrations"][0]["error"]["cause"]


def test_a_failed_refit_or_a_study_of_the_past_leaves_the_latest_forecast(service, source):
    address = create(service)
    fire(service, address)
    before = service.get("/forecasts/latest?region=Lazio")
    source.faults = [500]
    assert fire(service, address)["error"]["code"] == "source_unavailable"
    service.patch(address, json={"calibrations": [{"window_days": 3}]})
    assert fire(service, address)["status"] == "failed"
    service.finish(region="Lazio", end="2022-02-01")
    assert (
        service.get("/forecasts/latest?region=Lazio", headers={"If-None-Match": before.headers["ETag"]}).status_code
        == 304
    )
    assert before.json()["rows"][0]["data_age_days"] == (datetime.now(UTC) - datetime(2022, 3, 1, tzinfo=UTC)).days
    problem(service.get("/forecasts/latest?region=Molise"), 404)


@pytest.mark.parametrize(("keep", "runs", "fits"), [(None, 4, 4), (1, 2, 2)])
@pytest.mark.slow
def test_old_runs_go_only_if_asked_and_never_with_the_latest_forecast(service, source, keep, runs, fits):
    address = create(service, keep_runs=keep)
    for days in (60, 61, 61, 61):
        source.files = files(days)
        fire(service, address)
    tick(service.engine, service.settings)
    assert (len(service.json(f"{address}/runs")["items"]), len(service.json("/calibrations")["items"])) == (runs, fits)
    assert set(origins(service).values()) == {"2022-03-02"}


def test_a_calibration_passes_a_nightly_run(service):
    address = create(service, regions="all")
    service.submit(f"{address}/run")
    service.step()
    single = service.submit(**QUICK)
    service.step()
    assert service.json(single)["status"] == "succeeded"
    assert len(service.json("/calibrations", status="queued")["items"]) == 22


def test_a_schedule_can_be_paused_and_deleted(service):
    address = create(service)
    fire(service, address)
    assert service.patch(address, json={"enabled": False}).json()["next_run_at"] is None
    assert start_due(service.engine, datetime(2100, 1, 1, tzinfo=UTC)) == []
    assert problem(service.patch(address, json={"cron": None}), 422)["field"] == "cron"
    assert service.delete(address).status_code == 204
    assert (service.json("/schedules")["items"], len(origins(service))) == ([], 2)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"cron": "nightly"}, "cron"),
        ({"cron": "0 0 30 2 *"}, "cron"),
        ({"timezone": "../../etc/passwd"}, "timezone"),
        ({"regions": ["Atlantis"]}, "regions"),
        ({"calibrations": [{}, {"model": "fseird", "options": {"forcing": 1}}]}, "calibrations.1.options.forcing"),
    ],
)
def test_a_bad_schedule_is_refused(make_service, fields, field):
    assert problem(make_service().post("/schedules", json=NIGHTLY | fields), 422)["field"] == field


def test_a_run_fits_whatever_has_no_current_success(service):
    address = create(service)
    service.submit(f"{address}/run")
    service.step()
    lazio, _ = service.json(address)["last_run"]["calibrations"]
    service.post(f"/jobs/{lazio['id']}/cancel")
    service.work()
    assert [each["region"] for each in fire(service, address)["calibrations"]] == ["Lazio"]
    assert fire(service, address)["outcome"] == "unchanged"
    service.patch(address, json={"calibrations": [{}, {"model": "baseline"}]})
    assert {each["model"] for each in fire(service, address)["calibrations"]} == {"baseline"}


def test_a_run_whose_source_is_down_is_repeated_and_the_feed_says_so(service, source):
    address = create(service, cron="0 0 29 2 *")
    service.finish(f"{address}/run")
    source.faults, source.files, pauses = [503] * 3, files(61), []
    service.finish(f"{address}/run")
    while (schedule := service.json(address))["retry_at"]:
        feed, due = service.get("/forecasts/latest"), datetime.fromisoformat(schedule["retry_at"])
        assert (feed.json()["refresh_error"]["code"], feed.headers["Epifit-Refresh"]) == (
            "source_unavailable",
            "failing",
        )
        assert feed.json()["forecasts"][0]["warnings"][0]["code"] == "stale_data"
        pauses.append((due - datetime.fromisoformat(schedule["last_run"]["finished_at"])).seconds)
        assert [len(start_due(service.engine, due + timedelta(seconds=s))) for s in (-1, 0, 1)] == [0, 1, 0]
        service.work()
    assert (pauses, set(origins(service).values())) == ([60, 120, 240], {"2022-03-02"})
    assert service.json("/forecasts/latest")["refresh_error"] is None


@pytest.mark.slow
def test_pruning_spares_each_templates_current_result_and_does_not_count_quiet_runs(service, source):
    address = create(service, regions=["Lazio"], keep_runs=2, calibrations=[{}, {"window_days": 30}])
    fitted = []
    for days in (60, 61, 62, 62, 62, 62):
        source.files = files(days)
        fitted += [each["id"] for each in fire(service, address)["calibrations"]]
    trial = service.finish(region="Lazio")["id"]
    tick(service.engine, service.settings)
    assert {each["id"] for each in service.json("/calibrations")["items"]} == {*fitted[2:], trial}
    source.files = files(63)
    for _ in range(3):  # only the first template succeeds from now on
        service.submit(f"{address}/run?force=true")
        service.step()
        service.post(f"/jobs/{service.json(address)['last_run']['calibrations'][1]['id']}/cancel")
        service.work()
    tick(service.engine, service.settings)
    assert set(fitted) & {each["id"] for each in service.json("/calibrations")["items"]} == {fitted[-1]}


@pytest.mark.slow
def test_runs_leave_room_for_single_requests_and_still_fit_everything(make_service, database_url):
    service = make_service(database_url=database_url, max_queue_depth=12)
    addresses = [create(service, regions="all", calibrations=[{"model": "sir", "seed": seed}]) for seed in (0, 1)]
    for address in addresses:
        service.submit(f"{address}/run")
    while service.step():
        assert len(service.json("/calibrations", status="queued")["items"]) <= 6
        service.delete(service.submit(**QUICK))
    for address in addresses:
        run = service.json(address)["last_run"]
        assert (run["status"], len({each["region"] for each in run["calibrations"]})) == ("succeeded", 22)


def test_slots_do_not_pile_up_while_no_worker_is_free(service):
    address = create(service)
    assert [len(start_due(service.engine, next_due(service, address))) for _ in range(3)] == [1, 0, 0]


def test_a_schedule_is_made_once_for_a_key(service):
    def post(**fields):
        return service.post("/schedules", json=NIGHTLY | fields, headers={"Idempotency-Key": "nightly"})

    with ThreadPoolExecutor(4) as pool:
        assert len({reply.headers["Location"] for reply in pool.map(lambda _: post(), range(4))}) == 1
    assert problem(post(keep_runs=1), 422)["code"] == "idempotency_key_reused"


def test_a_schedule_whose_region_has_left_the_data_can_be_paused(service):
    service.put("/datasets/mine", content=counts_csv(region="Aa"))
    address = create(service, dataset="mine", regions=["Aa"])
    service.put("/datasets/mine", content=counts_csv(region="Bb"))
    assert "no region 'Aa'" in fire(service, address)["calibrations"][0]["error"]["cause"]
    assert service.patch(address, json={"enabled": False}).json()["next_run_at"] is None
    problem(service.patch(address, json={"regions": ["Cc"]}), 422)
