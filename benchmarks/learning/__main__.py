"""Learn the network, write its weights, and print the tables of docs/forecasts.md.

`python -m benchmarks.learning [FOLDER]` takes about ten minutes. It keeps the examples in FOLDER, if one is
given, and uses them again: empty it after changing a feature.
"""

from service.support.threads import use_one_thread

use_one_thread()

import sys  # noqa: E402
import tempfile  # noqa: E402
import zlib  # noqa: E402
from dataclasses import asdict, dataclass  # noqa: E402
from datetime import date  # noqa: E402
from functools import partial  # noqa: E402
from multiprocessing import Pool  # noqa: E402
from pathlib import Path  # noqa: E402

import numpy as np  # noqa: E402

from benchmarks.learning.examples import Examples  # noqa: E402
from benchmarks.learning.fingerprints import write_fingerprints  # noqa: E402
from benchmarks.learning.scores import scored  # noqa: E402
from benchmarks.learning.sources import SETS, SOURCES  # noqa: E402
from benchmarks.learning.training import calibration, stacked, trained  # noqa: E402
from benchmarks.report import table  # noqa: E402
from epifit.forecasting.predictors.network import weights as network  # noqa: E402

NETWORKS = 10
LAST_SEASON = date(2024, 8, 1)
SCORED = (*SETS, "new_cases", "new_deaths")


@dataclass(frozen=True)
class Trial:
    name: str
    left_out: tuple[str, ...] = ()  # families of sources
    until: date = date.max  # no real example is later, and no scored target of the weekly sets is earlier
    without: str = "nothing"


def examples_of(folder: Path, name: str) -> Examples:
    path = folder / f"{name}.npz"
    if not path.exists():
        np.savez(path, **asdict(Examples.joined(SOURCES[name].make(np.random.default_rng(zlib.crc32(name.encode()))))))
    with np.load(path) as stored:
        return Examples(**stored)


def sources_of(folder: Path, trial: Trial) -> list[tuple[float, Examples]]:
    sources = [
        (each.share, examples_of(folder, name))
        for name, each in SOURCES.items()
        if each.share and each.family not in trial.left_out
    ]
    last = trial.until.toordinal() - 56
    return [(share, each.rows((each.day < last) & np.isfinite(each.y).any(axis=1))) for share, each in sources]


def learnt(folder: Path, trial: Trial, seed: int) -> dict[str, np.ndarray]:
    return trained(sources_of(folder, trial), seed, trial.without)


def row(
    folder: Path, trial: Trial, weights: dict[str, np.ndarray], names: tuple[str, ...] = SCORED, suffix: str = ""
) -> list[str]:
    cells = []
    for name in names:
        since = trial.until if name in SETS[:3] and trial.until < date.max else date.min
        source = "hub" if name not in SETS else name + suffix * (name in SETS[:3])
        ratio, covered, _ = scored(name, examples_of(folder, source), weights, since, trial.without)
        cells.append(f"{ratio:.2f} ({covered:.0%})")
    return cells


def main(folder: Path) -> None:
    unseen = ("first_wave", "italy")
    with Pool(2) as pool:

        def networks(trial: Trial, count: int = 2) -> dict[str, np.ndarray]:
            found = stacked(pool.map(partial(learnt, folder, trial), range(count), 1))
            return found | {"c": calibration(sources_of(folder, trial), found, trial.without)}

        for _ in pool.imap_unordered(partial(_make, folder), SOURCES):
            pass
        shipped = {name: each.astype("f2") for name, each in networks(Trial(""), NETWORKS).items()}
        np.savez_compressed(Path(network.__file__).with_suffix(".npz"), **shipped)
        write_fingerprints()
        families = [*((name, (name,)) for name in SETS), ("italy", SCORED[4:])]
        apart = [
            cell for family, names in families for cell in row(folder, Trial(""), networks(Trial("", (family,))), names)
        ]
        whole = Trial("Every step", unseen, LAST_SEASON)
        weights = networks(whole)
        shown = {name: each.astype(float) for name, each in shipped.items()}
        table(
            "Scores",
            ["Learnt from", *SCORED],
            [["Everything", *row(folder, Trial(""), shown)], ["All but that column's data", *apart]],
        )
        trials = [
            Trial(f"Without {step}", unseen, LAST_SEASON, step)
            for step in ("days", "seasons", "regions", "other series", "autoregression")
        ]
        trials.append(Trial("Without simulations", (*unseen, "simulations"), LAST_SEASON))
        first = [
            [whole.name, *row(folder, whole, weights)],
            ["Without nowcasts", *row(folder, whole, weights, suffix=", no nowcast")],
            ["Without calibration", *row(folder, whole, {name: each for name, each in weights.items() if name != "c"})],
        ]
        table(
            "Each step",
            ["", *SCORED],
            [*first, *([trial.name, *row(folder, trial, networks(trial))] for trial in trials)],
        )


def _make(folder: Path, name: str) -> None:
    examples_of(folder, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
