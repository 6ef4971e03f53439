"""What each release offered still works, and what it stored opens whole."""

import copy

import pytest

from epifit.version import __version__
from tests.releases.release import RELEASES, Release, surface
from tests.releases.schemas import breaks
from tests.releases.written import LEAP, MASKS, UPLOADS, write_store
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return Release(request.param)


@pytest.fixture(scope="module")
def then(release):
    return surface(release.tree)


@pytest.fixture(scope="module")
def today():
    return surface(ROOT)


def changes(old, new, where="", tolerance=0):
    """Where `new` lacks or alters something of `old`. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from changes(old[key], new[key], f"{where}.{key}", tolerance) if key in new else [f"{where}.{key}"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from changes(*pair, f"{where}.{number}", tolerance)
    elif old != new and not (isinstance(old, float) and new == pytest.approx(old, rel=tolerance, abs=tolerance)):
        yield f"{where}: {str(old)[:200]} became {str(new)[:200]}"


def test_routes_parameters_and_fields_remain(then, today):
    assert list(breaks(then["openapi"], today["openapi"])) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda paths, _: paths["/schedules/{id}"].pop("patch"),
        lambda paths, _: paths["/forecasts/latest"]["get"]["parameters"].pop(),
        lambda _, schemas: schemas["Indicators"]["properties"].pop("rt"),
        lambda _, schemas: schemas["CalibrationRequest"].update(required=["seed"]),
        lambda _, schemas: schemas["Optimizer"]["properties"]["method"]["anyOf"][0]["enum"].pop(),
        lambda _, schemas: schemas["Run"]["properties"]["id"].update(type="integer"),
    ],
)
def test_the_comparison_of_routes_sees_a_break(then, damage):
    damaged = copy.deepcopy(then["openapi"])
    damage(damaged["paths"], damaged["components"]["schemas"])
    assert list(breaks(then["openapi"], damaged))


@pytest.mark.parametrize("part", ["commands", "python"])
def test_commands_flags_and_python_names_remain(then, today, part):
    # A default of None leaves the choice to the data, and for the data that a release read rightly, it is the old one.
    assert [
        each for each in changes(then[part], today[part]) if not each.endswith("period.default: 'day' became None")
    ] == []
    added = [(name, key) for name in then[part] for key in today[part][name].keys() - then[part][name].keys()]
    assert [(name, key) for name, key in added if today[part][name][key]["required"]] == []


def test_settings_remain(then, today):
    assert set(then["settings"]) <= set(today["settings"])


def test_a_later_release_has_a_number_of_its_own(release):
    assert f'"{__version__}"' not in (release.tree / "epifit/version.py").read_text()


def test_a_released_migration_is_as_it_was(release):
    released = sorted(release.tree.glob("migrations/versions/0*.py"))
    assert released
    assert [
        path.name for path in released if path.read_text() != (ROOT / path.relative_to(release.tree)).read_text()
    ] == []


def check_worked_out_again(service, job):
    """What a large run did not store agrees with its forecast, and says where it is from."""
    medians = {row["date"]: row["value"] for row in service.json(f"{job}/forecast", quantile=0.5)["rows"]}
    reply = service.get(f"{job}/trajectory")
    future = {row["date"]: row["admissions"] for row in reply.json()["rows"] if row["date"] in medians}
    assert future == pytest.approx(medians, abs=1)
    assert [each["code"] for each in reply.json()["warnings"]] == ["worked_out_again"]
    assert service.get(f"{job}/chart.svg").headers["Epifit-Worked-Out-By"] == __version__
    days = service.json(f"{job}/forecast", quantile=0.5, period="day")["rows"]
    assert sum(row["value"] for row in days) == pytest.approx(sum(medians.values()), rel=0.1)
    unchanged = service.post(f"{job}/scenarios", json=MASKS).json()["unchanged"]["forecast"]
    assert {row["date"]: row["value"] for row in unchanged if row["quantile"] == 0.5} == pytest.approx(medians, abs=1)


def check_months(service, job, as_the_release_gave_them, has_paths):
    """With no paths, they are worked out from the stored weeks, and say so."""
    reply = service.get(f"{job}/forecast?period=month&quantile=0.5")
    assert ("Epifit-Worked-Out-By" in reply.headers) == ("warnings" in reply.json()) == (not has_paths)
    then, now = ([row["value"] for row in rows] for rows in (as_the_release_gave_them, reply.json()["rows"]))
    if not has_paths and service.json(job)["data"]["region"] == "r000":
        then = [then[0] + LEAP - 15]  # that release left the last report's leap, from about 15, out of its month
    assert now == pytest.approx(then, rel=0 if has_paths else 0.05)


def check_alerts_and_outlines(service):
    (schedule,) = service.json("/schedules", dataset="watched")["items"]
    raised = service.json("/alerts")["items"]
    service.finish(f"/schedules/{schedule['id']}/run?force=true")
    assert service.json("/alerts")["items"] == raised, "an open episode was told again"
    assert {shape["region"] for shape in service.json("/datasets/towns/map")["shapes"]} == {"North", "Lazio"}


def without_corrected_shares(scenarios):
    """A share with an interval was a ratio of two medians, and is now the median of the ratios, within the same."""
    for answer in scenarios.values():
        for comparison in (run["comparison"] for run in answer["scenarios"]):
            if "averted_share" in comparison.get("intervals", {}):
                del comparison["averted_share"]
    return scenarios


def test_a_releases_store_opens_whole_and_goes_on_working(release, database_url, source, tmp_path, make_service):
    written = write_store(release, tmp_path, source, **({"database_url": database_url} if database_url else {}))
    service = make_service(home=tmp_path / "home", database_url=database_url)

    def status(key):
        return service.post(
            "/calibrations", json={}, headers={"Authorization": f"Bearer {written.keys[key]}"}
        ).status_code

    assert [status(key) for key in ("writer", "reader", "revoked")] == [422, 403, 401]
    service.headers["Authorization"] = f"Bearer {written.keys['writer']}"
    assert list(changes(written.answers, {address: service.json(address) for address in written.answers})) == []
    scenarios = {fit: service.post(f"{fit}/scenarios", json=MASKS).json() for fit in written.scenarios}
    assert list(changes(without_corrected_shares(written.scenarios), scenarios, tolerance=1e-6)) == []
    assert all(service.get(f"{fit}/chart.svg").status_code == 200 for fit in list(scenarios)[:1])
    for job in written.light:
        check_worked_out_again(service, job)
        check_months(service, job, written.months[job], has_paths=release.number >= 3)
    for key, (path, body, job) in written.repeatable.items():
        assert service.post(path, json=body, headers={"Idempotency-Key": key}).headers.get("Location") == job

    for job in service.json("/jobs", status="queued")["items"]:
        if job["id"] not in written.waiting:
            service.post(f"/jobs/{job['id']}/cancel")
    service.work()
    assert service.json(written.waiting)["status"] == "succeeded"
    if release.number >= 3:
        check_alerts_and_outlines(service)

    held = {name: {each["version"] for each in service.json(f"/datasets/{name}")["versions"]} for name, _ in UPLOADS}
    for name, content in UPLOADS[:-1]:
        assert service.put(f"/datasets/{name}", content=content).json()["version"] in held[name]
    for address, statuses in zip(written.schedules, (["succeeded"] * 4 + ["failed"] * 2, ["succeeded"]), strict=True):
        service.finish(f"{address}/run?force=true")
        assert [each["status"] for each in service.json(address)["last_run"]["calibrations"]] == statuses
