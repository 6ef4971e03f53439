"""A released commit, unpacked from git and run with today's dependencies."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT

RELEASES = ["9bebfd1", "dceee89", "e3526d9"]  # oldest first; add each release's commit here


class Release:
    def __init__(self, commit):
        found = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
        if found.returncode:
            pytest.skip(f"this checkout's history lacks the release {commit}: run git fetch --unshallow")
        self.number = RELEASES.index(commit) + 1
        # Kept between runs, so that its kernels are compiled once.
        self.tree = Path(sys.prefix if os.access(sys.prefix, os.W_OK) else tempfile.gettempdir()) / "releases" / commit
        self.programs = self.tree / "bin"
        if not self.tree.exists():
            self.tree.parent.mkdir(exist_ok=True)
            draft = Path(tempfile.mkdtemp(dir=self.tree.parent))
            with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
                archive.extractall(draft, filter="data")
            self._write_commands(draft)
            draft.rename(self.tree)

    def _write_commands(self, draft):
        # The first release wants this package for its dashboard's files alone, and it is no longer installed.
        (draft / "uplot/static").mkdir(parents=True)
        (draft / "uplot/__init__.py").touch()
        (draft / "bin").mkdir()
        for name, entry in tomllib.loads((draft / "pyproject.toml").read_text())["project"]["scripts"].items():
            module, function = entry.split(":")
            start = f"from {module} import {function}; {function}()"
            script = draft / "bin" / name
            script.write_text(f'#!/bin/sh\nPYTHONPATH="{self.tree}" exec "{sys.executable}" -P -c "{start}" "$@"\n')
            script.chmod(0o755)


def surface(tree):
    """What the code in a tree offers to programs."""
    script = Path(__file__).with_name("surface.py")
    printed = subprocess.check_output([sys.executable, "-P", script], env=os.environ | {"PYTHONPATH": str(tree)})
    found = json.loads(printed)
    assert Path(found.pop("tree")) == tree.resolve()
    return found | {"openapi": json.loads((tree / "openapi/openapi.json").read_text())}
