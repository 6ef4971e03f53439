"""The real data, found through the same setting as in the tests."""

import os
from functools import cache
from pathlib import Path

from epifit.data.dataset import Dataset
from epifit.data.readers.dpc import FILES, read_dpc

SHARED = Path(os.environ.get("EPIFIT_TEST_SHARED", Path(__file__).parents[2] / "shared")).resolve()


@cache
def dpc() -> Dataset:
    if not (SHARED / "dpc").is_dir():
        raise SystemExit(f"There is no {SHARED / 'dpc'}. Set EPIFIT_TEST_SHARED to the folder that holds it.")
    return read_dpc({path: (SHARED / "dpc" / path).read_bytes() for path in FILES})
