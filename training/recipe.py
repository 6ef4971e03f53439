"""The recipe records what the shipped network was learnt from, so that a test notices when it is out of date."""

import hashlib
from pathlib import Path

from epifit.forecasters.auto.network import WEIGHTS_FILE
from training.learner import SEEDS
from training.real_data import shared_file
from training.sets import FILES
from training.sources import SOURCES
from training.training import STEPS

RECIPE_FILE = Path(__file__).with_name("recipe.json")


def recipe() -> dict[str, object]:
    shares = {name: source.share for name, source in SOURCES.items()}
    return {"weights": _checksum(WEIGHTS_FILE), "seeds": list(SEEDS), "steps": STEPS, "shares": shares}


def checksums() -> dict[str, str]:
    """Give that of each file of the real data."""
    return {path: _checksum(shared_file(path)) for paths in FILES.values() for path in paths}


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
