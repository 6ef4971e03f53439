"""The scores of quantile forecasts."""

import numpy as np
import pytest

from epifit.evaluation.scoring import wis


def test_wis_matches_the_check_values():
    scores = wis(np.array([[-1, 0, 1, 2, 3], [-2, 1, 2, 2, 4]]), np.array([1, -15]), (0.1, 0.25, 0.5, 0.75, 0.9))
    assert scores == pytest.approx([0.36, 15.34])
