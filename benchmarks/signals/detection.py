"""The scores on simulations in docs/signals.md: `python -m benchmarks.signals.detection`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.report import table
from benchmarks.signals.simulations import KINDS, Quiet
from epifit.preprocessing.delays import Completeness
from epifit.support.arrays import Array
from epifit.surveillance.schemas import USUAL_ALPHA
from epifit.surveillance.signals.judging import judge

SERIES = 1000  # of each kind
_ALPHAS = (USUAL_ALPHA, 0.001, 0.0001)


@dataclass(frozen=True)
class Detection:
    quiet: Array  # the p-values of reports with no outbreak
    outbreaks: Array  # the least p-value in each

    def false(self, alpha: float) -> float:
        return float(np.mean(self.quiet < alpha))

    @property
    def found(self) -> float:
        """The share of outbreaks with an alarm, at the threshold that raises one in 1% of the other reports."""
        return float(np.mean(self.outbreaks < np.quantile(self.quiet, USUAL_ALPHA)))


def detection(kind: Callable[[Generator], Quiet], series: int = SERIES, seed: int = 0) -> Detection:
    rng = np.random.default_rng(seed)
    quiet, outbreaks = [], []
    for _ in range(series):
        drawn = kind(rng)
        added, first = drawn.outbreak(rng), len(drawn.days) - drawn.judged
        reports = drawn.reports(drawn.counts(rng) + drawn.past_outbreaks(rng) + added)
        p_values = judge(reports, first, Completeness.whole(len(added)), USUAL_ALPHA, None).p_values
        in_outbreak = added[first:] > 0
        quiet.append(p_values[~in_outbreak])
        outbreaks += [p_values[in_outbreak].min()] if in_outbreak.any() else []
    return Detection(np.concatenate(quiet), np.array(outbreaks))


def main() -> None:
    scores = {name: detection(kind) for name, kind in KINDS.items()}
    rows = [
        [name, f"{own.found:.0%}", *(f"{own.false(alpha):.3%}" for alpha in _ALPHAS)] for name, own in scores.items()
    ]
    table("Signals on simulations", ["Series", "Found", *(f"False at {alpha:g}" for alpha in _ALPHAS)], rows)


if __name__ == "__main__":
    main()
