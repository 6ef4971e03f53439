"""A wheel and a git URL, each installed outside the checkout, give a working service."""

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


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_serves(tmp_path, origin):
    if origin == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT],
            check=True,
            capture_output=True,
        )
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    # The dependencies are borrowed, to save minutes. The .pth file there that links the checkout is not followed.
    (own,) = home.glob("lib/*/site-packages")
    (own / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ["-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", package]
    subprocess.run([home / "bin/python", *install], check=True, capture_output=True, cwd=tmp_path)
    with Embedded(tmp_path, home / "bin") as running:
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
