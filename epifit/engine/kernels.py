"""Compiling each network's kernel once, and keeping it on disk."""

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs

from epifit.engine.codegen import kernel_source
from epifit.engine.flows import Network

_LOADING = threading.Lock()


@cache
def kernel(network: Network) -> Callable[..., None]:
    """Numba caches only what has a source file, so the source is written to a file named by its content."""
    source = kernel_source(network)
    name = f"epifit_kernel_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    with _LOADING:
        if name not in sys.modules:
            path = _folder() / f"{name}.py"
            if not path.exists() or path.read_text(encoding="utf-8") != source:
                draft = path.with_suffix(f".{os.getpid()}")
                draft.write_text(source, encoding="utf-8")
                os.utime(draft, (1e9, 1e9))  # Numba keys its cache on the time, and two processes may both write
                draft.replace(path)
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec and spec.loader
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            try:
                spec.loader.exec_module(module)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name].advance


@cache
def _folder() -> Path:
    folder = Path(os.environ.get("EPIFIT_CACHE_DIR") or platformdirs.user_cache_dir("epifit"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home costs a compilation at each start, and nothing else
        folder = Path(tempfile.mkdtemp(prefix="epifit-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
