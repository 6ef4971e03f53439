"""The record of what the shipped network was learnt from, by which a test notices that it is out of date."""

import hashlib
from pathlib import Path

from benchmarks.data import shared_file
from benchmarks.learning.learner import SEEDS
from benchmarks.learning.sets import FILES
from benchmarks.learning.sources import SOURCES
from benchmarks.learning.training import STEPS
from epifit.forecasting.predictors.network import WEIGHTS_FILE

RECIPE_FILE = Path(__file__).with_name("recipe.json")


def recipe() -> dict[str, object]:
    shares = {name: source.share for name, source in SOURCES.items()}
    return {"weights": _checksum(WEIGHTS_FILE), "seeds": list(SEEDS), "steps": STEPS, "shares": shares}


def checksums() -> dict[str, str]:
    """Give that of each file of the real data."""
    return {path: _checksum(shared_file(path)) for paths in FILES.values() for path in paths}


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
