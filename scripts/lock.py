"""Write constraints.txt from the output of `pip list --format freeze`, with the pins that some platforms need instead.

`make lock` runs it.
"""

import sys
from collections.abc import Iterator

# Each is a marker, and then its opposite.
INTEL_MAC = (
    'sys_platform == "darwin" and platform_machine == "x86_64"',
    '(sys_platform != "darwin" or platform_machine != "x86_64")',
)
PYTHON_3_15 = 'python_version >= "3.15"', 'python_version < "3.15"'

# Numba's last wheels for Intel Macs need an older NumPy, and Python 3.15 has wheels only of releases that drop 3.11.
INSTEAD = {
    "numba": {INTEL_MAC: "0.62.1"},
    "llvmlite": {INTEL_MAC: "0.45.1"},
    "numpy": {INTEL_MAC: "2.3.5", PYTHON_3_15: "2.5.5"},
    "scipy": {PYTHON_3_15: "1.18.1"},
    "contourpy": {PYTHON_3_15: "1.4.0"},
}


def with_exceptions(pin: str) -> Iterator[str]:
    name, not_earlier = pin.partition("==")[0], []
    for (marker, opposite), version in INSTEAD.get(name, {}).items():
        yield f"{name}=={version}; {' and '.join([*not_earlier, marker])}"
        not_earlier.append(opposite)
    yield f"{pin}; {' and '.join(not_earlier)}" if not_earlier else pin


if __name__ == "__main__":
    print(*(line for pin in sys.stdin.read().split() for line in with_exceptions(pin)), sep="\n")
