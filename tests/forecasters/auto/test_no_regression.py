"""Guards against change alone. The network has learnt from Italy's regions, so these scores say nothing of its skill.

test_skill.py scores data that it has not learnt from.
"""

from datetime import date

import numpy as np
import pytest

from benchmarks.degrade import degraded
from benchmarks.skill import against_baseline, saturdays
from epifit.data.regions import REGIONS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rough", [False, True])
def test_the_scores_on_learnt_regions_have_not_got_worse(dpc, rough):
    results = against_baseline(degraded(dpc, 2000) if rough else dpc, saturdays(date(2020, 4, 4), date(2024, 12, 7), 7))
    for name in ("new_cases", "new_deaths"):
        scores = list(results[name, "week"].values())
        assert len(scores) == len(REGIONS)
        assert 0.85 <= np.concatenate(scores, axis=1)[0, :, 5].mean() <= 0.95
        assert max(each[0, :, 1].sum() / each[1, :, 1].sum() for each in scores) < 1
