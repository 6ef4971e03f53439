"""Compiling each network's kernel once, and keeping it on disk."""

import hashlib
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from functools import cache

from epifit.cache import cache_folder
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
            path = cache_folder() / f"{name}.py"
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
