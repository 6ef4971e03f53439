"""Learn the network of auto from every source, and write it into the package."""

import json
from pathlib import Path

import numpy as np

from epifit.forecasters.auto.fingerprints import FINGERPRINTS_FILE, Hashes, sampled
from epifit.forecasters.auto.network import WEIGHTS_FILE
from training.learner import HeldBack, arguments, learner_in
from training.probe import probed_features
from training.recipe import RECIPE_FILE, checksums, recipe
from training.sets import FILES, published


def write_fingerprints(path: Path) -> None:
    by_last_day: dict[str, list[Hashes]] = {}
    for dataset in map(published, FILES):
        by_last_day.setdefault(str(dataset.end), []).extend(map(sampled, dataset.regions.values()))
    joined = {day: np.unique(np.concatenate(hashes)) for day, hashes in by_last_day.items()}
    np.savez_compressed(path, **{day: hashes for day, hashes in joined.items() if len(hashes)})


def main() -> None:
    with learner_in(arguments(__doc__).parse_args().folder) as learner:
        learner.network(HeldBack()).write(WEIGHTS_FILE)
    write_fingerprints(WEIGHTS_FILE.with_name(FINGERPRINTS_FILE))
    record = recipe() | {"data": checksums(), "features": probed_features()}
    RECIPE_FILE.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    print(f"Wrote {WEIGHTS_FILE}. `make trials` scores its recipe.")


if __name__ == "__main__":
    main()
