"""Compiled code is kept in one folder."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


@cache
def cache_folder() -> Path:
    folder = Path(os.environ.get("EPIFIT_CACHE_DIR") or platformdirs.user_cache_dir("epifit")).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home costs a compilation at each start, and nothing else
        folder = Path(tempfile.mkdtemp(prefix="epifit-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
