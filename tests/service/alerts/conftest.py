import pytest
import sqlalchemy as sa

from service.alerts.dispatcher import Dispatcher
from service.store.tables import deliveries
from tests.support.receivers import channels_file
from tests.support.weeks import weekly_csv


class Watching:
    """A service with the channels ops and team, and one schedule on the dataset ill."""

    def __init__(self, service):
        self.service, self.address = service, None

    def upload(self, regions, first=0):
        self.service.put("/datasets/ill", content=weekly_csv(regions, first)).raise_for_status()

    def schedule(self, *alerts, **fields):
        usual = {"cron": "0 3 * * *", "dataset": "ill", "calibrations": [{"model": "baseline"}], "notify": ["ops"]}
        reply = self.service.post("/schedules", json=usual | {"alerts": alerts} | fields)
        assert reply.status_code == 201, reply.text
        self.address = reply.headers["Location"]

    def run(self, regions=None, force=False):
        """The alerts that it raised, in order."""
        if regions:
            self.upload(regions)
        run = self.service.finish(f"{self.address}/run?force={force}")
        return self.service.json("/alerts", run=run["id"], limit=500)["items"][::-1]

    def deliver(self):
        dispatcher = Dispatcher(self.service.engine, self.service.settings)
        for name in ("ops", "team"):
            dispatcher.send_due(name)

    def skip_the_pause(self):
        with self.service.engine.begin() as db:
            db.execute(sa.update(deliveries).where(deliveries.c.status == "pending").values(due=1))

    @property
    def warnings(self):
        return self.service.json(self.address)["alert_warnings"]


@pytest.fixture
def watching(make_service, database_url, receiver, mailbox, tmp_path):
    channels = channels_file(tmp_path, ops=receiver.url, team=mailbox.url)
    return Watching(make_service(database_url=database_url, channels=channels))
