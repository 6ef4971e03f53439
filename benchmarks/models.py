"""What a user's large models cost, for docs/performance.md: `python -m benchmarks.models`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.races import timed
from benchmarks.report import Target, table
from epifit.mechanistic.models.building import build
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.document import ModelDocument
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.deployments import Embedded
from tests.support.documents import by_age

FEW_GROUPS, GROUPS = 2, 20
STORED = 70  # models
LISTINGS = 5  # whose median time is taken
MOST_COMPILE_SECONDS = 15


def aged(groups: int) -> Model:
    return build("ages", ModelDocument(**by_age(groups)), DEFAULT_LIMITS)


def compile_seconds(model: Model) -> float:
    """In a new process, with no cache."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.py").write_text(model.formula_network.source)
        return timed(lambda: subprocess.run([sys.executable, "-c", "import kernel"], cwd=folder, check=True))[0]


def listing_seconds() -> tuple[float, float]:
    """To list the stored models, and to store one of them."""
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, workers=1) as service:
        paths = (f"/models/ages{number}" for number in range(STORED))
        storing = timed(lambda: service.client.put(next(paths), json=by_age(GROUPS)).raise_for_status(), STORED)[0]
        return timed(lambda: service.client.get("/models").raise_for_status(), LISTINGS)[0], storing


def targets() -> Iterator[Target]:
    few, many = compile_seconds(aged(FEW_GROUPS)), compile_seconds(aged(GROUPS))
    yield Target(
        f"Compiling 6 compartments in {GROUPS} groups, beside {FEW_GROUPS} groups",
        f"{many:.1f} s beside {few:.1f} s",
        f"{many / few:.1f} times as long",
        f"{MOST_COMPILE_SECONDS} s",
        many <= MOST_COMPILE_SECONDS,
    )
    listing, storing = listing_seconds()
    yield Target(
        f"`GET /models` with {STORED} such models, beside storing one",
        f"{listing:.2f} s beside {storing:.2f} s",
        f"{listing / storing:.1f} times as long",
    )


if __name__ == "__main__":
    found = list(targets())
    table("Large models", ["Work", "Measured", "Ratio", "Target"], (target.row() for target in found))
    sys.exit(any(not target.met for target in found))
