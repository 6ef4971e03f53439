"""The docs' examples marked `tested` are run and give what is marked `printed`, and the docs' links lead somewhere."""

import re
import shutil
import subprocess
import sys
import textwrap

import pytest

from epifit.forecasters.mechanistic.forecaster import Mechanistic
from epifit.forecasters.registry import catalogue
from service.store.tables import metadata
from tests.support import ROOT, eventually
from tests.support.deployments import BIN, Embedded
from tests.support.fits import fit
from tests.support.pages import EXAMPLE, PAGES, PRINTED
from tests.support.receivers import SECRET, Mailbox, Receiver, channels_file

MODEL_TO_BE_ADDED = "epifit/mechanistic/models/catalogue/sirs.py"
ALERTS = ROOT / "docs/alerts.md"


@pytest.fixture(scope="module")
def ops():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def team():
    with Mailbox() as mailbox:
        yield mailbox


@pytest.fixture(scope="module")
def site(shared, ops, team, tmp_path_factory):
    folder, copies = tmp_path_factory.mktemp("docs"), (shared / "sources").resolve()
    (sources := folder / "sources.toml").write_text(
        f'[us-flu]\nfiles = ["{copies}/target-hospital-admissions.csv"]\n[europe-ili]\nfiles = ["absent.csv"]'
    )
    channels = channels_file(folder, ops=ops.url, team=team.url)
    with Embedded(folder, dpc_source=shared / "dpc", sources=sources, channels=channels, workers=1) as running:
        yield running


def check_examples(site, page, folder):
    env, output = site.env | {"PATH": f"{BIN}:{site.env['PATH']}"}, []
    shutil.copytree(ROOT / "docs", folder / "docs")
    for language, code in EXAMPLE.findall(page.read_text()):
        code = code.replace("localhost:8000", f"127.0.0.1:{site.port}")
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, env=env, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr
        assert done.stdout and "urn:epifit:problem" not in done.stdout, code + done.stdout
        output += done.stdout.splitlines()
    for line in "".join(PRINTED.findall(page.read_text())).splitlines():
        assert line in output, "\n".join(output)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text()) and page != ALERTS], ids=lambda page: page.name
)
@pytest.mark.slow
def test_examples_run(site, page, tmp_path):
    check_examples(site, page, tmp_path)


@pytest.mark.slow
def test_the_example_of_alerts_reaches_both_channels_and_passes_its_own_check(site, ops, team, tmp_path):
    check_examples(site, ALERTS, tmp_path)
    (sentences,) = PRINTED.findall(ALERTS.read_text())
    (check,) = re.findall(r"```python\n(.*?)```", ALERTS.read_text(), re.DOTALL)

    def verified_text(post):
        variables = {"secret": SECRET, "body": post.body, "headers": post.headers}
        exec(check, variables)
        return variables["alert"]["data"]["text"]

    eventually(lambda: team.mails and set(map(verified_text, ops.posts)) >= set(sentences.splitlines()))
    assert all(sentence in team.mails[0].get_content() for sentence in sentences.splitlines())


@pytest.mark.slow
def test_the_worked_examples_give_what_their_page_says():
    ward, town, hospital = examples = [{}, {}, {}]
    for (_, code), names in zip(EXAMPLE.findall((ROOT / "docs/examples.md").read_text()), examples, strict=True):
        exec(code, names)
    cut = ward["fit"].result.parameter_intervals["cut"]
    assert (cut.lower, cut.upper) == pytest.approx((0.15, 1), abs=0.1)
    assert (ward["over"]["2025-03-17"], ward["over"]["2025-03-24"]) == pytest.approx((0.4, 0.85), abs=0.06)
    for name, truth in {"seen": 0.2, "fatal": 0.01, "lag": 16}.items():
        interval = town["fit"].result.parameter_intervals[name]
        assert 0.8 * truth < interval.lower < truth < interval.upper < 1.25 * truth
    assert (hospital["stay"], hospital["ahead"]["beds"].iloc[-1]) == pytest.approx((5.7, 58), rel=0.05)


def test_the_architecture_lists_every_table():
    rows = re.findall(
        r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text().partition("## Tables")[2], re.MULTILINE
    )
    assert sorted(rows) == sorted(metadata.tables)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_names_exist(page):
    paths = re.findall(r"`((?:epifit|service|workers|tests|benchmarks|migrations)/[\w/.]*)`", page.read_text())
    assert [path for path in paths if not (ROOT / path).exists() and path != MODEL_TO_BE_ADDED] == []


@pytest.mark.slow
def test_the_model_in_contributing_works(demo, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?) *```", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)
    exec(textwrap.dedent(code), declared := {})
    monkeypatch.setitem(catalogue(), "sirs", Mechanistic(declared["SIRS"]))
    outcome = fit(demo, model="sirs")
    assert outcome.result.fit.series["active"].rmse < 0.05 * demo.columns["active"][-1]
    assert outcome.forecast.weekly["active"].shape == (4, 23)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                title.lower().replace("`", "").replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            ]
