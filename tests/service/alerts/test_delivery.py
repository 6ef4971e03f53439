import csv
import io
import logging
from datetime import timedelta
from email.utils import format_datetime

import pytest
import sqlalchemy as sa
from standardwebhooks import WebhookVerificationError
from typer.testing import CliRunner

from service.alerts import outbox
from service.alerts.dispatcher import Dispatcher
from service.alerts.store import delete_old_alerts
from service.channels.message import Undelivered
from service.channels.people import MOST_LISTED
from service.cli.app import app
from service.store.database import now
from service.store.tables import alerts, channel_states
from tests.support import eventually
from tests.support.inprocess import QUICK, problem
from tests.support.receivers import SECRET, TOKEN, channels_file
from tests.support.weeks import steady

OUTBREAK = [*steady(60), 250]
AWKWARD = '=<b>Val d\'Oise</b> & "Côte" {0} @everyone'


@pytest.fixture
def alerted(watching):
    watching.upload({"North": OUTBREAK})
    watching.schedule({"when": "signal"})
    watching.run()
    return watching


def delivery(watching):
    return watching.service.json("/alerts")["items"][0]["deliveries"][0]


def undelivered(watching, status):
    line = f'epifit_undelivered_alerts{{channel="ops",status="{status}"}} '
    return float(watching.service.get("/metrics").text.partition(line)[2].split()[0])


def test_a_webhook_is_signed_as_the_standard_says(alerted, receiver):
    assert (delivery(alerted)["status"], undelivered(alerted, "pending")) == ("pending", 1)
    alerted.deliver()
    alerted.deliver()
    (post,), (alert,) = receiver.posts, alerted.service.json("/alerts")["items"]
    assert post.verified() == {name: alert[name] for name in ("type", "timestamp", "data")}
    assert post.id == alert["id"]
    assert (delivery(alerted)["status"], undelivered(alerted, "pending")) == ("delivered", 0)
    with pytest.raises(WebhookVerificationError):
        post.verified("whsec_b3RoZXI=")


def test_attempts_back_off_for_a_day_under_one_id(alerted, receiver):
    receiver.faults = [500] * 100
    pauses = []
    while delivery(alerted)["status"] == "pending":
        alerted.skip_the_pause()
        alerted.deliver()
        if due := delivery(alerted)["next_attempt_at"]:
            pauses.append(now().fromisoformat(due) - now())
    assert pauses[0] < timedelta(seconds=3) and pauses[:12] == sorted(pauses[:12])
    assert timedelta(hours=24) < sum(pauses, timedelta()) < timedelta(hours=27)
    assert len(receiver.posts) == delivery(alerted)["attempts"] == outbox.MOST_ATTEMPTS
    assert len({(post.id, post.body) for post in receiver.posts}) == 1
    assert (delivery(alerted)["error"], undelivered(alerted, "failed")) == ("The receiver answered 500.", 1)


def test_nothing_is_sent_before_its_pause_is_over_and_a_success_clears_the_error(alerted, receiver):
    receiver.faults = [503]
    alerted.deliver()
    alerted.deliver()
    assert len(receiver.posts) == 1
    alerted.skip_the_pause()
    alerted.deliver()
    assert [delivery(alerted)[name] for name in ("status", "attempts", "error")] == ["delivered", 2, None]


def test_a_claim_keeps_others_off_until_it_runs_out(alerted, receiver):
    with alerted.service.engine.begin() as db:
        lost = outbox.claim(db, "ops", False, 60)
    alerted.deliver()
    assert receiver.posts == []
    alerted.skip_the_pause()
    alerted.deliver()
    with alerted.service.engine.begin() as db:
        outbox.finish(db, lost, Undelivered("It woke too late."))
    assert [post.id for post in receiver.posts] == [lost.events[0].id]
    assert delivery(alerted)["status"] == "delivered"


def test_a_run_sends_a_webhook_for_each_alert_and_one_mail(watching, receiver, mailbox):
    regions = {f"County {number}": OUTBREAK for number in range(MOST_LISTED + 4)} | {AWKWARD: [*OUTBREAK[:-1], 900]}
    watching.upload(regions)
    watching.schedule({"when": "signal"}, notify=["ops", "team"])
    raised = watching.run()
    watching.deliver()
    assert sorted(post.verified()["data"]["region"] for post in receiver.posts) == sorted(regions)
    (mail,) = mailbox.mails
    assert (mail["Subject"], mail.get_content_type()) == (f"epifit: {len(regions)} alerts, ill", "text/plain")
    assert mail.get_content().startswith(f"{AWKWARD}: new_cases was unusually high")
    assert all(alert["text"] in mail.get_content() for alert in raised[:MOST_LISTED])
    assert f"5 of alert.signal. GET /alerts?run={raised[0]['data']['run']}" in mail.get_content()
    assert watching.service.json("/alerts", status="pending")["items"] == []

    listed = list(csv.DictReader(io.StringIO(watching.service.get("/alerts?format=csv&limit=2").text)))
    assert len(listed) == len(regions)
    assert (listed[-1]["region"], listed[-1]["deliveries"]) == (f"'{AWKWARD}", "ops: delivered, team: delivered")
    page = watching.service.json("/alerts", limit=20)
    rest = watching.service.json("/alerts", cursor=page["next_cursor"])
    assert [alert["id"] for alert in page["items"] + rest["items"]] == [row["id"] for row in listed]
    assert len(watching.service.json("/alerts", region=AWKWARD)["items"]) == 1


def test_a_silent_receiver_holds_up_no_other_channel(watching, receiver, mailbox):
    watching.upload({f"County {number}": OUTBREAK for number in range(8)})
    watching.schedule({"when": "signal"}, notify=["ops", "team"])
    watching.run()
    receiver.faults = ["silent"] * 8
    dispatcher = Dispatcher(watching.service.engine, watching.service.settings)
    for _ in range(8):
        dispatcher.dispatch()
    eventually(lambda: mailbox.mails and len(receiver.posts) == 4)
    assert len({post.id for post in receiver.posts}) == 4
    receiver.closing.set()
    eventually(
        lambda: sum(each["deliveries"][0]["attempts"] for each in watching.service.json("/alerts")["items"]) == 4
    )


def test_no_secret_is_logged_or_served(alerted, receiver, caplog):
    caplog.set_level(logging.DEBUG, "service")
    receiver.__exit__()
    alerted.deliver()
    assert "Connection refused" in delivery(alerted)["error"]
    served = "".join(alerted.service.get(path).text for path in ("/alerts", "/schedules", "/metrics", "/jobs"))
    assert "not delivered" in caplog.text
    for secret in (SECRET, TOKEN, receiver.address):
        assert secret not in served + caplog.text + repr(alerted.service.settings.listed_channels)


def test_a_calibration_tells_of_its_end(watching, receiver, source):
    service = watching.service
    done = service.finish("/calibrations?notify=ops,ops", **QUICK)
    source.faults = [503] * 10
    failed = service.finish("/calibrations?notify=ops", region="Lazio")
    service.post(f"{service.submit('/calibrations?notify=ops', **QUICK)}/cancel")
    service.finish(**QUICK)
    watching.deliver()
    told = [(post.verified()["type"], post.json["data"]["id"]) for post in receiver.posts]
    assert told == [("job.succeeded", done["id"]), ("job.failed", failed["id"])]
    assert failed["error"]["cause"] in receiver.posts[1].json["data"]["text"]
    assert problem(service.post("/calibrations?notify=nobody", json=QUICK), 422)["field"] == "notify"


def test_a_repeated_request_is_told_of_once_and_cannot_change_its_channels(watching):
    service, key = watching.service, {"Idempotency-Key": "once"}
    for _ in range(2):
        service.post("/calibrations?notify=ops", json=QUICK, headers=key).raise_for_status()
        service.work()
    assert len(service.json("/alerts")["items"]) == 1
    problem(service.post("/calibrations?notify=team", json=QUICK, headers=key), 422)


def test_an_alert_outlives_its_schedule_and_is_kept_until_it_is_delivered(alerted):
    service = alerted.service
    service.delete(alerted.address).raise_for_status()
    with service.engine.begin() as db:
        db.execute(sa.update(alerts).values(created_at=now() - timedelta(days=8)))
    delete_old_alerts(service.engine, 7)
    alerted.deliver()
    delete_old_alerts(service.engine, 9)
    assert delivery(alerted)["status"] == "delivered"
    delete_old_alerts(service.engine, 7)
    assert service.json("/alerts")["items"] == []


def test_with_one_closed_mailbox_the_others_get_one_mail_in_a_day_of_attempts(watching, mailbox, tmp_path):
    (folder := tmp_path / "other").mkdir()
    watching.service.settings.channels = channels_file(folder, team=f"{mailbox.url},closed@example.org")
    mailbox.closed.add("closed@example.org")
    watching.upload({"North": OUTBREAK})
    watching.schedule({"when": "signal"}, notify=["team"])
    watching.run()
    while delivery(watching)["status"] == "pending":
        watching.skip_the_pause()
        watching.deliver()
    assert mailbox.recipients == ["team@example.org"]
    assert delivery(watching)["attempts"] == outbox.MOST_ATTEMPTS and "Some recipients" in delivery(watching)["error"]


@pytest.mark.parametrize("mended_by", ["a test", "another address"])
def test_after_a_410_nothing_is_sent_until_the_operator_acts(
    alerted, receiver, tmp_path, monkeypatch, database_url, mended_by
):
    receiver.faults = [410]
    alerted.deliver()
    alerted.run({"North": OUTBREAK, "South": OUTBREAK})
    alerted.deliver()
    listed = [alert["deliveries"][0] for alert in alerted.service.json("/alerts")["items"]]
    assert len(receiver.posts) == 1
    assert [(each["status"], "answered 410" in each["error"]) for each in listed] == [("failed", True)] * 2
    if mended_by == "a test":
        monkeypatch.setenv("EPIFIT_CHANNELS", str(alerted.service.settings.channels))
        monkeypatch.setenv("EPIFIT_DATABASE_URL", database_url or "")
        assert CliRunner().invoke(app, ["channels", "test", "ops"]).exit_code == 0
        assert receiver.posts.pop().json["type"] == "channel.test"
    else:
        (folder := tmp_path / "other").mkdir()
        alerted.service.settings.channels = channels_file(folder, ops=f"{receiver.url}2")
    alerted.run({"North": OUTBREAK, "South": OUTBREAK, "West": OUTBREAK})
    alerted.deliver()
    assert [post.json["data"]["region"] for post in receiver.posts] == ["North", "West"]


@pytest.mark.parametrize("as_a_date", [False, True])
def test_retry_after_holds_back_the_whole_channel(alerted, receiver, as_a_date):
    receiver.faults = [429]
    receiver.retry_after = format_datetime(now() + timedelta(minutes=10), usegmt=True) if as_a_date else "600"
    alerted.deliver()
    pause = now().fromisoformat(delivery(alerted)["next_attempt_at"]) - now()
    assert pause.total_seconds() == pytest.approx(600, abs=20)
    alerted.run({"North": OUTBREAK, "South": OUTBREAK})
    alerted.skip_the_pause()
    alerted.deliver()
    assert len(receiver.posts) == 1
    with alerted.service.engine.begin() as db:
        db.execute(sa.update(channel_states).values(paused_until=1))
    alerted.deliver()
    assert undelivered(alerted, "pending") == 0 and len(receiver.posts) == 3
