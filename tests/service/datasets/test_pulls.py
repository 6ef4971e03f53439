"""What a pull keeps, and how a source's mistakes pass with no operator."""

from datetime import date, timedelta

import pytest

from service.datasets import refresh
from service.sources.listing import listed
from tests.support.following import LAST, on, pull, run, schedule, weeks

WEEK = timedelta(weeks=1)


@pytest.fixture
def live(following, source, monkeypatch):
    """A service whose `publish` pulls a new file, by default four days after the week `later` weeks past LAST."""
    service = following()

    def publish(content, later=0):
        source.files["live.csv"] = content
        on(monkeypatch, LAST + later * WEEK + timedelta(days=4))
        return pull(service)

    service.publish = publish
    return service


def spans(service):
    regions = service.json("/datasets/live")["regions"]
    return {each["name"]: (date.fromisoformat(each["start"]), date.fromisoformat(each["end"])) for each in regions}


def notes(service):
    return {note["code"]: note for note in service.json("/datasets/live")["notes"]}


def values(service, region="a", **filters):
    return [row["admissions"] for row in service.json("/datasets/live/observations", region=region, **filters)["rows"]]


def test_each_pull_is_a_revision_and_a_shorter_one_replaces_nothing(following, source, monkeypatch):
    service, source.files["live.csv"] = following(), weeks(9)
    pull(service)
    on(monkeypatch, LAST + timedelta(days=11))
    source.files["live.csv"] = weeks(10, last=LAST + timedelta(days=7), more=5).rsplit(b"\n", 2)[0]
    assert pull(service)["result"]["changed"] and not pull(service)["result"]["changed"]
    assert "ends_early" in {note["code"] for note in service.json("/datasets/live")["notes"]}
    then, now = (
        service.json("/datasets/live/observations", region="a", **as_of)["rows"] for as_of in ({"as_of": str(LAST)}, {})
    )
    assert (len(then), then[0]["admissions"], len(now), now[0]["admissions"]) == (9, 100, 10, 105)
    for cut in (weeks(9), weeks(8, last=LAST - WEEK), b"<html>"):
        source.files["live.csv"] = cut
        assert pull(service)["error"]["code"] == "source_broken"
    assert service.json("/datasets/live/observations", region="a")["rows"] == now


def test_a_rolling_window_keeps_the_history_that_it_drops(live):
    live.publish(weeks(60))
    first = spans(live)["a"][0]
    for later, held in ((1, 60), (2, 9), (3, 10), (30, 20)):
        assert live.publish(weeks(held, last=LAST + later * WEEK), later)["status"] == "succeeded"
        assert spans(live) == dict.fromkeys("ab", (first, LAST + later * WEEK))
    assert len([value for value in values(live) if value is not None]) == 60 + 3 + 20
    assert not notes(live).keys() & {"region_held", "reports_held"}
    assert values(live, as_of=str(LAST + timedelta(days=4))) == [100 + 3 * week for week in range(60)]


def test_a_region_that_goes_holds_up_only_itself_and_comes_back_whole(live):
    live.publish(weeks(20, "abc"))
    before = values(live, "c")
    assert live.publish(weeks(21, "ab", LAST + WEEK), 1)["result"]["changed"]
    assert [end for _, end in spans(live).values()] == [LAST + WEEK, LAST + WEEK, LAST] and values(live, "c") == before
    for region, warned in (("a", False), ("c", True)):
        warnings = live.finish(dataset="live", region=region)["result"]["warnings"]
        assert ("region_held" in {each["code"] for each in warnings}) == warned
    live.publish(weeks(22, "abc", LAST + 2 * WEEK), 2)
    assert values(live, "c") == [*before, 162, 165] and "region_held" not in notes(live)


def without(content, region, *days):
    dropped = tuple(f"{day},{region},".encode() for day in days)
    return b"\n".join(line for line in content.split(b"\n") if not line.startswith(dropped))


def test_a_few_reports_can_be_withdrawn_but_many_are_held(live):
    live.publish(weeks(30))
    one, many = [LAST - 5 * WEEK], [LAST - back * WEEK for back in range(3, 12)]
    live.publish(without(without(weeks(31, last=LAST + WEEK), "a", *one), "b", *many), 1)
    assert [len(list(filter(None, values(live, region)))) for region in "ab"] == [30, 31]
    assert notes(live)["reports_held"]["region"] == "b"
    live.finish("/datasets/live/refresh?accept_shorter=true")
    assert len(list(filter(None, values(live, "b")))) == 22


def mistyped(later):
    """Region a's newest row has the next year."""
    last = LAST + later * WEEK
    return weeks(20 + later, last=last).replace(f"{last},a".encode(), f"{last.replace(year=last.year + 1)},a".encode())


def test_a_report_dated_after_the_pull_is_set_aside_and_its_correction_taken(live):
    live.publish(weeks(20))
    nightly = schedule(live)
    live.publish(mistyped(1), 1)
    run(live, nightly)
    assert [end for _, end in spans(live).values()] == [LAST, LAST + WEEK] and "future_report" in notes(live)
    assert max(row["date"] for row in live.json("/forecasts/latest", dataset="live")["rows"]) == str(LAST + 5 * WEEK)
    assert live.publish(weeks(21, last=LAST + WEEK), 1)["result"]["changed"]
    assert values(live)[-2:] == [157, 160] and "future_report" not in notes(live)


def test_a_store_that_holds_a_mistyped_year_heals_at_the_next_pull(live, monkeypatch):
    live.publish(weeks(20))
    with monkeypatch.context() as patched:
        patched.setattr(refresh, "without_future", lambda dataset, _: dataset)
        live.publish(mistyped(1), 1)
    assert spans(live)["a"][1].year == LAST.year + 1
    live.publish(weeks(22, last=LAST + 2 * WEEK), 2)
    assert spans(live)["a"] == spans(live)["b"] and values(live) == [100 + 3 * week for week in range(22)]


def test_a_region_keeps_its_name_when_the_source_spells_it_anew(live):
    live.publish(weeks(20, ["Italia", "France"]))
    live.publish(weeks(21, ["Italy", "France"], LAST + WEEK), 1)
    assert set(spans(live)) == {"Italia", "France"} and len(values(live, "Italy")) == 21


def populations(service, name):
    return [each["population"] for each in service.json(f"/datasets/{name}")["regions"]]


def test_a_population_that_is_corrected_in_the_list_of_sources_is_taken(following, source):
    source.files["live.csv"] = weeks(9)
    for people in (50_000, 5_000_000):
        listed.cache_clear()  # as a restart does
        service = following(f'[live]\nfiles = ["URL/live.csv"]\npopulations = {{ a = {people} }}')
        assert pull(service)["result"]["changed"] and populations(service, "live") == [people, None]
        assert service.finish(dataset="live", region="a")["request"]["population"] == people


def test_a_population_that_is_corrected_in_an_append_is_taken_and_old_results_keep_theirs(service):
    service.put("/datasets/flu?population=50000", content=weeks(9, "a"))
    old = service.finish(dataset="flu")
    service.put("/datasets/flu?append=true&population=5000000", content=weeks(1, "a", LAST + WEEK)).raise_for_status()
    service.put("/datasets/flu?append=true", content=weeks(1, "a", LAST + 2 * WEEK)).raise_for_status()
    assert populations(service, "flu") == [5_000_000]
    assert len(service.json("/datasets/flu/observations")["rows"]) == 11
    again = service.finish(dataset="flu", data_version=old["request"]["data_version"])
    assert again["request"]["population"] == 50_000
