"""The real data are found through the same setting as in the tests."""

import os
from functools import cache
from pathlib import Path

from epifit.data.dataset import Dataset
from epifit.data.io.dpc import FILES, read_dpc

SHARED = Path(os.environ.get("EPIFIT_TEST_SHARED", Path(__file__).parents[2] / "shared")).resolve()


def shared_file(name: str) -> Path:
    if not (SHARED / name).is_file():
        raise SystemExit(
            f"There is no {SHARED / name}. Set EPIFIT_TEST_SHARED to the folder of the real data. "
            "CONTRIBUTING.md says where each file comes from."
        )
    return SHARED / name


@cache
def dpc() -> Dataset:
    return read_dpc({path: shared_file(f"dpc/{path}").read_bytes() for path in FILES})
