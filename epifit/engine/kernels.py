"""Compiling each network's kernel once, and keeping it on disk."""

import hashlib
import importlib.util
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from epifit.cache import cache_folder
from epifit.engine.codegen import kernel_source
from epifit.engine.flows import Network
from epifit.errors import InputError

COMPILE_SECONDS = 60
MOST_ON_DISK, MOST_LOADED = 200, 32  # of users' kernels

_LOADING, _COMPILING = threading.Lock(), threading.Lock()
_IMPORT = "import importlib, sys; sys.path.insert(0, sys.argv[1]); importlib.import_module(sys.argv[2])"


@cache
def kernel(network: Network) -> Callable[..., None]:
    return _loaded(_written(kernel_source(network), cache_folder()))


@lru_cache(maxsize=MOST_LOADED)
def formula_kernel(source: str) -> Callable[..., int]:
    """It is compiled in another process, which a time limit can end, and which leaves this one's threads running."""
    folder = cache_folder() / "models"
    folder.mkdir(exist_ok=True)
    path = _written(source, folder)
    mark = path.with_suffix(".used")
    if not mark.exists():
        with _COMPILING:
            _compile(path)
            _forget_oldest(folder)
    mark.touch()
    try:
        return _loaded(path)
    finally:
        sys.modules.pop(path.stem, None)


def _compile(path: Path) -> None:
    command = [sys.executable, "-P", "-c", _IMPORT, str(path.parent), path.stem]
    try:
        subprocess.run(command, check=True, capture_output=True, timeout=COMPILE_SECONDS)
    except subprocess.TimeoutExpired:
        cause = f"The model took over {COMPILE_SECONDS} s to compile."
        raise InputError("model", cause, "Use fewer groups or shorter formulas.", "limit_exceeded") from None


def _forget_oldest(folder: Path) -> None:
    with suppress(OSError):  # another process is doing the same
        for mark in sorted(folder.glob("*.used"), key=lambda each: -each.stat().st_mtime)[MOST_ON_DISK - 1 :]:
            for path in [mark, *folder.rglob(f"{mark.stem}.*")]:
                path.unlink(missing_ok=True)


def _written(source: str, folder: Path) -> Path:
    """Numba caches only what has a source file, so the source is written to a file named by its content."""
    path = folder / f"epifit_kernel_{hashlib.sha256(source.encode()).hexdigest()[:16]}.py"
    with _LOADING:
        if not path.exists() or path.read_text(encoding="utf-8") != source:
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(source, encoding="utf-8")
            os.utime(draft, (1e9, 1e9))  # Numba keys its cache on the time, and two processes may both write
            draft.replace(path)
    return path


def _loaded(path: Path) -> Callable[..., Any]:
    with _LOADING:
        if path.stem not in sys.modules:
            spec = importlib.util.spec_from_file_location(path.stem, path)
            assert spec and spec.loader
            module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
            try:
                spec.loader.exec_module(module)
            except BaseException:
                del sys.modules[path.stem]
                raise
        return sys.modules[path.stem].advance
