"""Each platform gets one pin for each package, or is told at once why it cannot have epifit."""

from collections import Counter

import pytest
from packaging.requirements import Requirement

from scripts.check_platform import obstacle
from tests.support import ROOT

PINS = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]


@pytest.mark.parametrize(
    ("python", "system", "machine", "numba", "numpy"),
    [("3.13", "darwin", "x86_64", "0.62", "2.3"), ("3.15", "darwin", "arm64", "0.68", "2.5")],
)
def test_a_platform_with_other_wheels_has_its_own_pins(python, system, machine, numba, numpy):
    here = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    pins = [pin for pin in PINS if not pin.marker or pin.marker.evaluate(here)]
    assert Counter(pin.name for pin in pins) == Counter({pin.name for pin in PINS})
    versions = {pin.name: str(pin.specifier) for pin in pins}
    assert versions["numba"].startswith(f"=={numba}") and versions["numpy"].startswith(f"=={numpy}")


@pytest.mark.parametrize(
    ("machine", "said"),
    [
        (((3, 10), "Linux", "x86_64", (2, 36)), "3.11 or later"),
        (((3, 14), "Darwin", "x86_64", None), "Intel Mac"),
        (((3, 15), "Linux", "x86_64", (2, 36)), "glibc"),
        (((3, 13), "Darwin", "x86_64", None), None),
        (((3, 15), "Linux", "aarch64", (2, 41)), None),
    ],
)
def test_a_platform_with_no_wheels_is_told_which_python_to_use(machine, said):
    found = obstacle(*machine)
    assert said in found if said else found is None
