"""Proxies, poolers, TLS and unfriendly machines."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import sqlalchemy as sa

from service.background.broker import CeleryWorkers
from service.settings import Settings
from service.store.database import connect
from tests.support import ROOT, eventually
from tests.support.deployments import COMPOSE, Embedded, Stack
from tests.support.inprocess import QUICK, counts_csv, problem
from tests.support.proxies import documented, nginx, pgbouncer
from tests.support.servers import Process, Redis, free_port

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(postgres, tmp_path_factory):
    """On Postgres through PgBouncer."""
    with pgbouncer(postgres) as port:
        url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
        with Embedded(tmp_path_factory.mktemp("site"), database_url=url, workers=1) as running:
            yield running


def test_jobs_run_through_pgbouncer_in_transaction_mode(site):
    with ThreadPoolExecutor(6) as pool:  # a driver prepares a statement once it has been used a few times
        assert {job["status"] for job in pool.map(lambda _: site.finish(QUICK), range(18))} == {"succeeded"}
    assert "did not answer" not in site.logs()
    with connect(Settings(database_url=site.env["EPIFIT_DATABASE_URL"])).connect() as db:
        assert db.scalar(sa.text("SHOW statement_timeout")) == "30s"


def test_the_compose_health_check_ignores_a_proxy(site):
    code = COMPOSE["services"]["api"]["healthcheck"]["test"][-1].replace("8000", str(site.port))
    env = {"HTTP_PROXY": f"http://127.0.0.1:{free_port()}", "http_proxy": f"http://127.0.0.1:{free_port()}"}
    assert subprocess.run([sys.executable, "-c", code], env=env).returncode == 0


def test_behind_nginx(site):
    bare = f"location /bare/ {{ proxy_pass {site.url}/; }}"
    with nginx(documented("nginx").replace("127.0.0.1:8000", f"127.0.0.1:{site.port}") + bare) as port:
        client = httpx.Client(base_url=f"http://127.0.0.1:{port}")
        for prefix in ("/bare", "/epifit"):
            assert "EPIFIT_REQUIRE_KEY" in problem(client.delete(f"{prefix}/datasets/x"), 403)["remedy"]
        client.headers["Authorization"] = f"Bearer {site.run('epifit', 'keys', 'create').stdout.strip()}"
        reply = client.post("/epifit/calibrations", json=QUICK, headers={"Prefer": "wait=60"})
        assert reply.headers["Preference-Applied"] == "wait=50"
        assert client.get(reply.headers["Location"]).json()["status"] == "succeeded"
        assert client.get("/epifit/openapi.json").json()["servers"] == [{"url": "/epifit"}]
        assert client.put("/epifit/datasets/big", content=counts_csv() + (" " * 999 + "\n") * 1200).status_code == 201


def test_the_rate_limit_counts_each_client_of_a_proxy(tmp_path):
    class ApiAlone(Embedded):
        def wait_until_ready(self):
            eventually(self.checks)

    settings = {"workers": 0, "require_key": True, "public_read": True, "max_requests_per_minute": 2}
    with ApiAlone(tmp_path, **settings) as api, nginx(documented("nginx").replace("8000", str(api.port))) as port:

        def statuses(address):
            client = httpx.Client(transport=httpx.HTTPTransport(local_address=address))
            claims = ({"X-Forwarded-For": f"127.0.1.{number}"} for number in range(3))
            return [client.get(f"http://127.0.0.1:{port}/epifit/models", headers=each).status_code for each in claims]

        assert statuses("127.0.0.2") == statuses("127.0.0.3") == [200, 200, 429]


def test_the_urls_own_options_win(postgres):
    engine = connect(Settings(database_url=f"{postgres.url()}?options=-c%20statement_timeout%3D0&connect_timeout=9"))
    with engine.connect() as db:
        assert db.connection.driver_connection.info.get_parameters()["connect_timeout"] == "9"
        names = "statement_timeout", "idle_in_transaction_session_timeout"
        assert [db.scalar(sa.text(f"SHOW {name}")) for name in names] == ["0", "10s"]


def test_rediss_verifies_the_certificate_unless_the_url_says_otherwise(tmp_path):
    if not (shutil.which("openssl") and shutil.which("redis-server")):
        pytest.skip("openssl or Redis is not installed")
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext"
    subprocess.run([*make.split(), "subjectAltName=DNS:localhost"], cwd=tmp_path, check=True, capture_output=True)
    port = free_port()
    serve = f"redis-server --bind 127.0.0.1 --port 0 --tls-port {port} --tls-cert-file cert --tls-key-file key"
    server = Process([*serve.split(), "--tls-auth-clients", "no", "--save", ""], tmp_path / "log", cwd=tmp_path)

    def answers(host, query=""):
        settings = Settings(database_url="sqlite:///unused", broker_url=f"rediss://{host}:{port}/0{query}")
        return CeleryWorkers(settings).broker_answers()

    try:
        eventually(lambda: answers("127.0.0.1", "?ssl_cert_reqs=none"), 10)
        trusted = f"?ssl_ca_certs={tmp_path / 'cert'}"
        assert [answers("localhost"), answers("localhost", trusted), answers("127.0.0.1", trusted)] == [
            False,
            True,
            False,
        ]
    finally:
        server.kill()


def test_celery_wakes_workers_where_processes_are_spawned_whatever_celerys_own_variables_say(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import billiard; billiard.set_start_method('spawn', force=True)")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    with Redis() as other:
        monkeypatch.setenv("CELERY_BROKER_URL", other.url)
        with Stack(tmp_path, workers=1, log_level="debug") as stack:
            job = stack.finish(QUICK)
            assert job["status"] == "succeeded"
            eventually(lambda: f"woken for job {job['id']}" in stack.logs(), 10)
            with other.client() as client:
                assert client.keys() == []


def test_it_starts_where_neither_the_install_nor_the_home_can_be_written(tmp_path):
    shutil.copytree(ROOT / "epifit", tmp_path / "epifit", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in (tmp_path / "epifit").rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()  # a file in the folder's place stops root too
    (tmp_path / "home").touch()
    code = "from epifit.mechanistic.engine import integrator as it; print(it.__file__, it._pace.stats.cache_path)"
    for given in ({}, {"EPIFIT_CACHE_DIR": str(tmp_path / "cache")}):
        env = {"HOME": str(tmp_path / "home"), **given}
        module, cache = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env, text=True).split()
        assert module.startswith(str(tmp_path))
        assert cache.startswith(str(tmp_path / "cache")) == bool(given)
