"""Alerts through real processes, with receivers that hang and processes that die."""

import pytest

from tests.support import eventually
from tests.support.deployments import Embedded, Stack
from tests.support.inprocess import QUICK
from tests.support.receivers import SECRET, TOKEN, channels_file
from tests.support.weeks import steady, weekly_csv

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", [Embedded, Stack])
def test_an_alert_arrives_under_one_id_through_a_hang_a_death_and_a_refusal(kind, receiver, mailbox, tmp_path):
    channels = channels_file(tmp_path, ops=receiver.url, team=mailbox.url)
    receiver.faults = ["silent", 500]
    with kind(tmp_path, channels=channels, lease_seconds=2, workers=1, log_level="debug") as running:
        client = running.client
        client.put("/datasets/ill", content=weekly_csv({"North": [*steady(60), 250]})).raise_for_status()
        definition = {"cron": "0 3 1 1 *", "dataset": "ill", "notify": ["ops", "team"], "alerts": [{"when": "signal"}]}
        running.finish(None, f"{client.post('/schedules', json=definition).headers['Location']}/run")
        eventually(lambda: receiver.posts and mailbox.mails)

        def to_ops():
            return client.get("/alerts").json()["items"][0]["deliveries"][0]

        assert running.finish(QUICK)["status"] == "succeeded"
        claimed_until = set()
        eventually(lambda: claimed_until.add(to_ops()["next_attempt_at"]) or len(claimed_until) > 6)  # past the lease
        assert (len(receiver.posts), to_ops()["attempts"]) == (1, 0)

        sender = running.processes["api" if kind is Embedded else "worker"]
        sender.kill()
        sender.start()
        eventually(lambda: running.checks() and to_ops()["status"] == "delivered", 60)
        (alert,) = client.get("/alerts").json()["items"]
        assert [(post.id, post.verified()["data"]) for post in receiver.posts] == [(alert["id"], alert["data"])] * 3
        assert len(mailbox.mails) == 1 and alert["text"] in mailbox.mails[0].get_content()
        assert not any(secret in running.logs() for secret in (SECRET, TOKEN, receiver.address, "team@example.org"))
