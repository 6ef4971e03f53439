"""Learn the network of auto from every source, and write it into the package."""

from benchmarks.learning.learner import HeldBack, learner_from_arguments, parts_of
from benchmarks.learning.sources import LEARNT_FROM, WHOLE_YEARS
from benchmarks.learning.writing import write_fingerprints, write_origin, write_weights
from epifit.forecasting.predictors.network.weights import FOLDER

SEEDS = range(8)  # one for each network of either kind


def main() -> None:
    nothing = HeldBack()
    with learner_from_arguments(__doc__) as learner:
        learner.prepare([*LEARNT_FROM, *WHOLE_YEARS])
        networks = learner.with_dependence(learner.ensemble(SEEDS, nothing), nothing)
        write_weights(FOLDER, networks)
        write_origin(FOLDER, SEEDS, parts_of(learner.folder, nothing))
    write_fingerprints(FOLDER)
    print(f"Wrote the network to {FOLDER}. `make trials` scores it.")


if __name__ == "__main__":
    main()
