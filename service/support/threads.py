"""One thread for each numerical library. More only fight the other workers, and can change the last digits."""

import os


def use_one_thread() -> None:
    """Call it before NumPy is imported."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[name] = "1"
