"""A wheel and a git URL, each installed outside the checkout, hold every file, and give a working service."""

import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT
from tests.support.deployments import Embedded
from tests.support.inprocess import QUICK
from tests.support.pages import EXAMPLE

pytestmark = pytest.mark.slow
PACKAGES = ("epifit", "service", "workers", "migrations")


def installed(package, folder):
    """Install it in a new environment, and give that one's programs and packages."""
    home = folder / "venv"
    venv.create(home, symlinks=True)
    # The dependencies are borrowed, to save minutes. The .pth file there that links the checkout is not followed.
    (own,) = home.glob("lib/*/site-packages")
    (own / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ["-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", package]
    subprocess.run([home / "bin/python", *install], check=True, capture_output=True, cwd=folder)
    return home / "bin", own


def files_in(tree):
    found = (file for package in PACKAGES for file in (tree / package).rglob("*") if file.is_file())
    return {str(file.relative_to(tree)) for file in found if "__pycache__" not in file.parts}


def check_that_it_serves(programs, own, tmp_path):
    with Embedded(tmp_path, programs) as running:
        assert running.run("python", "-c", "import migrations; print(migrations.__file__)").stdout.startswith(str(own))
        assert running.finish(QUICK)["status"] == "succeeded"
        *_, (_, upload) = EXAMPLE.findall((ROOT / "docs/tutorial.md").read_text())
        upload = upload.replace("localhost:8000", f"127.0.0.1:{running.port}").replace("docs/", f"{ROOT}/docs/")
        done = running.run("python", "-c", upload)
        assert "admissions" in done.stdout, done.stderr
        assert running.client.get("/datasets/flu/report.pdf").content.startswith(b"%PDF")
        outlines = "epifit/reporting/maps/outlines"  # with their licences
        assert {file.name for file in (own / outlines).iterdir()} == {file.name for file in (ROOT / outlines).iterdir()}
        assert {
            running.client.get(path).status_code
            for path in ("/", "/static/views/new.js", "/vendor/uplot/uPlot.iife.js")
        } == {200}


def test_an_installed_wheel_serves(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    programs, own = installed(wheel, tmp_path)
    check_that_it_serves(programs, own, tmp_path)


def test_a_git_url_installs_every_committed_file_and_serves(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    programs, own = installed(f"git+{ROOT.as_uri()}", tmp_path)
    committed = subprocess.check_output(["git", "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES], cwd=ROOT, text=True)
    assert files_in(own) == set(committed.splitlines())
    assert "fseird" in subprocess.check_output([programs / "epifit", "models"], cwd=tmp_path, text=True)
    check_that_it_serves(programs, own, tmp_path)
