"""The tables of docs/this-week.md: `python -m benchmarks.verdicts [SET ...]`."""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from benchmarks.report import table
from benchmarks.verdicts.outlooks import AHEAD, FALLING, PASSED, PEAK_GIVEN, RISING, TREND_GIVEN, Said, outlooks_held
from benchmarks.verdicts.ranks import OUTBREAK, QUIET, RANKED, RECORD, UNUSUAL, ranks_held
from benchmarks.verdicts.series import SETS

_CHECKS = (OUTBREAK, RECORD, RANKED, QUIET, UNUSUAL, RISING, FALLING, TREND_GIVEN, AHEAD, PASSED, PEAK_GIVEN)
_LEAST_ROWS = 10  # from which a set's own share is given


def verdicts(name: str) -> list[Said]:
    return [*(Said(*each) for each in ranks_held(name)), *outlooks_held(name)]


def _share(found: Sequence[Said], check: str) -> str:
    held = [each.held for each in found if each.check == check]
    return f"{fmean(held):.0%}" if len(held) >= _LEAST_ROWS else ""


def _pooled(found: Sequence[Said], check: str) -> list[str]:
    own = [each for each in found if each.check == check]
    chances = [each.chance for each in own if each.chance is not None]
    return [check, f"{len(own):,}", _share(own, check), f"{fmean(chances):.0%}" if chances else ""]


def main() -> None:
    names = sys.argv[1:] or SETS
    with ProcessPoolExecutor() as pool:
        by_set = dict(zip(names, pool.map(verdicts, names), strict=True))
    everything = [each for found in by_set.values() for each in found]
    table("All sets", ["Check", "Reports", "Share", "Chance given"], (_pooled(everything, each) for each in _CHECKS))
    rows = ([f"`{name}`", *(_share(found, check) for check in _CHECKS)] for name, found in by_set.items())
    table("By set", ["Set", *_CHECKS], rows)


if __name__ == "__main__":
    main()
