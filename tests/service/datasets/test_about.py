"""What a dataset says of itself: its disease, its regions' labels, and populations that are not known."""

import pytest

from epifit.data.diseases import DISEASES
from tests.support.inprocess import problem
from tests.support.seasons import as_csv, winters

CONTENT = as_csv(winters(regions=["AT"], years=1))


def assumed(service, dataset, **options):
    result = service.finish(dataset=dataset, options=options)["result"]
    return result["generation_interval"], result["indicators"]["rt"]


def test_rt_assumes_the_datasets_disease_unless_the_request_says_otherwise(make_service):
    service = make_service()
    service.put("/datasets/town", content=CONTENT).raise_for_status()
    unnamed, usual_rt = assumed(service, "town")
    assert service.patch("/datasets/town", json={"disease": "Flu"}).json()["disease"] == "influenza"
    service.put("/datasets/town", content=CONTENT).raise_for_status()  # a later file keeps it
    influenza, rt = assumed(service, "town")
    assert (unnamed["default"], influenza["default"], influenza["disease"]) == (True, False, "influenza")
    assert influenza["mean"] == pytest.approx(DISEASES["influenza"].mean_days, abs=0.1)
    assert 1 < rt < usual_rt  # the same growth takes a lower Rt with a shorter interval
    assert assumed(service, "town", disease="measles")[0]["disease"] == "measles"
    assert "disease" not in assumed(service, "town", generation_interval={"mean": 9, "sd": 3})[0]
    assert "measles" in problem(service.patch("/datasets/town", json={"disease": "gout"}), 422)["cause"]
    assert [each["name"] for each in service.json("/diseases")["items"]] == list(DISEASES)


def test_a_source_names_its_disease_and_its_regions(following, source):
    source.files["live.csv"] = CONTENT.encode()
    service = following('[live]\nfiles = ["URL/live.csv"]\ndisease = "rsv"\nlabels = { AT = "Austria" }')
    assert assumed(service, "live")[0]["disease"] == "rsv"
    (row,) = service.json("/datasets/live/bulletin", search="austria")["rows"]
    assert (row["region"], row["name"]) == ("AT", "Austria")
    schedule = service.post("/schedules", json={"cron": "0 6 * * 1", "dataset": "live", "regions": ["Austria"]})
    assert schedule.json()["regions"] == ["AT"]
    assert service.json("/datasets/us-flu")["disease"] == "influenza"


def test_a_population_of_0_is_unknown(make_service):
    frame = winters(regions=["Known", "Unknown"], years=1)
    content = as_csv(frame.assign(population=50_000 * (frame.region == "Known")))
    regions = make_service().put("/datasets/towns", content=content).json()["regions"]
    assert [each["population"] for each in regions] == [50_000, None]
