import tempfile
import threading
from functools import cache
from pathlib import Path

from fastapi.testclient import TestClient

from service.app import api, create_app
from service.background.waking import ChildWorkers
from service.migrate import migrate
from service.settings import Settings
from service.store.database import connect
from service.store.tables import jobs
from service.web.context import AppContext
from workers.running import run_next

# A job that runs for as long as the test lets it.
ENDLESS = {
    "dataset": "demo",
    "model": "seird",
    "window_days": 300,
    "optimizer": {"method": "differential_evolution", "tolerance": 0, "generations": 100_000, "population_size": 1000},
}
QUICK = {"dataset": "demo", "model": "sird"}
# Its routes and their description hold no state, and FastAPI takes most of a second to prepare new ones.
_API = api()


@cache
def _new_store():
    """Migrate one SQLite file, of which each test gets a copy."""
    with tempfile.TemporaryDirectory() as home:
        migrate(engine := connect(Settings(home=home, database_url=None)))
        engine.dispose()
        return Path(engine.url.database).read_bytes()


class Service(TestClient):
    prepares_bulletins = False  # after new data, which would take most of many tests' time

    def __init__(self, **settings):
        self.settings = Settings(**settings)
        self.engine = connect(self.settings)
        if self.engine.name == "sqlite" and not (file := Path(self.engine.url.database)).exists():
            file.write_bytes(_new_store())
        else:
            migrate(self.engine)
        app = create_app(AppContext(self.settings, self.engine, ChildWorkers(0)))
        app.router, app.openapi = _API.router, _API.openapi
        super().__init__(app, base_url="http://127.0.0.1")

    def step(self):
        if not self.prepares_bulletins:
            with self.engine.begin() as db:
                db.execute(jobs.delete().where(jobs.c.kind == "bulletin"))
        return run_next(self.engine, self.settings)

    def work(self):
        while self.step():
            pass

    def work_in_background(self):
        thread = threading.Thread(target=self.work, daemon=True)
        thread.start()
        return thread

    def submit(self, path="/calibrations", **body):
        """Post a job, and return its address."""
        reply = self.post(path, json=body or None)
        assert reply.status_code == 202, reply.text
        return reply.headers["Location"]

    def finish(self, path="/calibrations", **body):
        address = self.submit(path, **body)
        self.work()
        return self.json(address)

    def json(self, address, **params):
        reply = self.get(address, params=params or None)
        assert reply.status_code == 200, reply.text
        return reply.json()


def problem(reply, status):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    document = reply.json()
    assert document["status"] == status
    assert document["cause"] and document["remedy"]
    return document


def counts_csv(days=40, region=None):
    label = f'"{region}",' if region else ""
    rows = [f"{label}2024-{1 + day // 31:02}-{1 + day % 31:02},{200 + 3 * day},{day % 3}" for day in range(days)]
    return "\n".join([f"{'region,' if region else ''}date,new_cases,new_deaths", *rows, ""])
