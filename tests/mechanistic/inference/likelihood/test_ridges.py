import numpy as np
import pytest
from scipy import stats

from epifit.mechanistic.inference.likelihood.ridges import sample_along_ridge
from epifit.mechanistic.inference.likelihood.sampler import Effort
from epifit.mechanistic.models.declaration import Depletion
from epifit.support.progress import SILENT


class Layout:
    labels = (("beta", 0), ("beta", 1), ("reported", 0))
    x, lower, upper = np.array([1, 1, 0.4]), np.array([0, 0, 0.1]), np.array([5, 5, 1.0])


def test_drawing_in_straightened_coordinates_leaves_the_law_as_it_is():
    distributions = [stats.norm(1, 0.2), stats.norm(1, 0.2), stats.uniform(0.1, 0.9)]

    def density(points):
        return sum(distribution.logpdf(values) for distribution, values in zip(distributions, points, strict=True))

    depletion, rng = Depletion("beta", "reported", np.array([0.05, 0.08])), np.random.default_rng(0)
    found = sample_along_ridge(density, Layout, np.diag([25.0, 25, 12]), depletion, Effort(3000, 10**7), rng, SILENT)
    for distribution, draws in zip(distributions, found.draws, strict=True):
        assert np.quantile(draws, [0.1, 0.5, 0.9]) == pytest.approx(distribution.ppf([0.1, 0.5, 0.9]), abs=0.025)
