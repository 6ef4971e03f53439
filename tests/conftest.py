import gc
import os
import sys
import tempfile
from pathlib import Path

from service.support.threads import use_one_thread

use_one_thread()

# No test may use the developer's own settings, or reach the real source.
for name in [name for name in os.environ if name.startswith("EPIFIT_") and not name.startswith("EPIFIT_TEST_")]:
    del os.environ[name]
os.environ["EPIFIT_DPC_SOURCE"] = str(Path(tempfile.gettempdir()) / "epifit-tests-have-no-source")
os.environ["EPIFIT_SOURCES"] = str(Path(__file__).with_name("support") / "no-sources.toml")
os.environ["EPIFIT_SOURCE_PAUSE_SECONDS"] = "0.1"
os.environ["NO_PROXY"] = "127.0.0.1,localhost"

import hypothesis  # noqa: E402
import pytest  # noqa: E402

from epifit.data.io.dpc import FILES, read_dpc  # noqa: E402
from epifit.scenarios.demo import REGION, demo_dataset  # noqa: E402
from tests.support import SHARED  # noqa: E402
from tests.support.inprocess import Service  # noqa: E402
from tests.support.receivers import Mailbox, Receiver  # noqa: E402
from tests.support.servers import Postgres  # noqa: E402
from tests.support.source import Source  # noqa: E402

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def failed_if_skipped_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"With CI=true nothing may be skipped. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return failed_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return failed_if_skipped_in_ci((yield))


def pytest_collection_finish():
    gc.freeze()  # so that no collection walks through all the libraries again


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIFIT_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "dpc").is_dir():
        pytest.skip("the real data are absent: set EPIFIT_TEST_SHARED to the folder that holds dpc/")
    return SHARED


@pytest.fixture(scope="session")
def dpc(shared):
    return read_dpc({path: (shared / "dpc" / path).read_bytes() for path in FILES})


@pytest.fixture(scope="session")
def demo():
    return demo_dataset().regions[REGION]


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def database_url(request):
    return request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None


@pytest.fixture
def source():
    with Source() as server:
        yield server


@pytest.fixture
def make_service(source):
    made = []

    def make(**settings):
        made.append(Service(**{"dpc_source": source.url, "source_attempts": 1} | settings))
        return made[-1]

    yield make
    for service in made:
        service.engine.dispose()


@pytest.fixture
def service(make_service, database_url):
    """The whole service in this process, on each database. Jobs run when the test says so."""
    return make_service(database_url=database_url)


@pytest.fixture(scope="session")
def tools():
    if not ((folder := Path(sys.prefix) / "tools") / ".installed").exists():
        pytest.skip("the generators of clients and axe are absent: run make tools")
    return folder


@pytest.fixture
def following(make_service, source, tmp_path):
    """Makes a service whose sources are in that TOML, where URL stands for the local server."""

    def make(toml='[live]\nfiles = ["URL/live.csv"]\ncredit = "Us"', **settings):
        (path := tmp_path / "sources.toml").write_text(
            toml.replace("URL", source.url)
            + "".join(f'\n[{name}]\nfiles = ["absent.csv"]' for name in ("us-flu", "europe-ili") if name not in toml)
        )
        return make_service(sources=path, **settings)

    return make


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture
def mailbox():
    with Mailbox() as server:
        yield server
