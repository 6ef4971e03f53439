"""Say at once if this machine has no compiled packages for epifit. `make` runs it first, with any Python 3."""

import platform
import sys

LEAST_GLIBC_FOR_3_15 = (2, 39)  # orjson's wheels need it


def obstacle(python, system, machine, glibc):
    """Give a sentence that says why epifit cannot be installed here, or None. Versions are tuples."""
    if python < (3, 11):
        return "epifit needs Python 3.11 or later."
    if python > (3, 15):
        return "epifit needs Python 3.11 to 3.15, since Numba has no wheels for a later one."
    if (system, machine) == ("Darwin", "x86_64") and python > (3, 13):
        return "On an Intel Mac, epifit needs Python 3.11 to 3.13, since Numba has no wheels for a later one."
    if python == (3, 15) and glibc and glibc < LEAST_GLIBC_FOR_3_15:
        return "With glibc before 2.39, epifit needs Python 3.11 to 3.14, since orjson has no wheels for a later one."
    return None


if __name__ == "__main__":
    library, version = platform.libc_ver()
    glibc = tuple(map(int, version.split(".")[:2])) if library == "glibc" else None
    found = obstacle(sys.version_info[:2], platform.system(), platform.machine(), glibc)
    sys.exit(found and found + " Name one, as in `make run PYTHON=python3.13`.")
