"""This module compiles each network's kernel once, and keeps it on disk."""

import hashlib
import importlib.util
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from epifit.mechanistic.engine.codegen import kernel_source
from epifit.mechanistic.engine.flows import Network
from epifit.support.cache import cache_folder
from epifit.support.errors import InputError

COMPILE_SECONDS = 60  # of processor time, so that a busy machine makes a model wait and not fail
MOST_ON_DISK, MOST_LOADED = 200, 32  # of users' kernels

_PATIENCE = 10  # times that limit, by the clock
_TOO_SLOW = "too slow"
_LOADING, _COMPILING = threading.Lock(), threading.Lock()
_MAY_COMPILE = ContextVar("may_compile", default=True)
# At its limit, the system ends the process with SIGXCPU. Windows has no such limit, and is left with the clock's.
_IMPORT = """
import importlib, sys
folder, module, seconds, library = sys.argv[1:]
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
    resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) if hard < 0 else min(int(seconds), hard), hard))
sys.path[:0] = folder, library
importlib.import_module(module)
"""

T = TypeVar("T")


class NotCompiled(Exception):
    def __init__(self, source: str) -> None:
        self.source = source


def without_compiling(work: Callable[[], T]) -> T:
    """Give the work's result. It raises NotCompiled where it would have to wait for a model to be compiled."""
    token = _MAY_COMPILE.set(False)
    try:
        return work()
    finally:
        _MAY_COMPILE.reset(token)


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
        if not _MAY_COMPILE.get():
            raise NotCompiled(source)
        with _COMPILING:
            if not mark.exists():
                outcome = _compile(path)
                _forget_oldest(folder)
                mark.write_text(outcome)
    mark.touch()
    if mark.read_text() == _TOO_SLOW:
        cause = f"The model takes over {COMPILE_SECONDS} s of processor time to compile."
        raise InputError("model", cause, "Use fewer flows or shorter formulas.", "limit_exceeded")
    try:
        return _loaded(path)
    finally:
        sys.modules.pop(path.stem, None)


def _compile(path: Path) -> str:
    """Compile it, and give what to remember of it. Only a failure that is the model's own is remembered."""
    library = Path(__file__).parents[3]  # which the kernel of chance imports from
    command = [sys.executable, "-P", "-c", _IMPORT, str(path.parent), path.stem, str(COMPILE_SECONDS), str(library)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_PATIENCE * COMPILE_SECONDS)
    except subprocess.TimeoutExpired:
        cause = f"The machine was too busy to compile the model within {_PATIENCE * COMPILE_SECONDS} s."
        raise InputError("model", cause, "Try again later. The model need not change.", "limit_exceeded") from None
    if sys.platform != "win32" and done.returncode == -signal.SIGXCPU:
        return _TOO_SLOW
    done.check_returncode()
    return ""


def _forget_oldest(folder: Path) -> None:
    with suppress(OSError):  # another process is doing the same
        for mark in sorted(folder.glob("*.used"), key=lambda each: -each.stat().st_mtime)[MOST_ON_DISK - 1 :]:
            for path in [mark, *folder.rglob(f"{mark.stem}.*")]:
                path.unlink(missing_ok=True)


def _written(source: str, folder: Path) -> Path:
    """Numba caches only what has a source file, so the source is written to a file named by its content."""
    compiler = f"{numba.__version__} {sys.version_info[:2]}"  # another would have to compile it again
    path = folder / f"epifit_kernel_{hashlib.sha256((compiler + source).encode()).hexdigest()[:16]}.py"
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
