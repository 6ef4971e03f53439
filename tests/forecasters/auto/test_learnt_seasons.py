"""Guards against change alone, beside the endemic-epidemic model hhh4. The network has learnt from these diseases.

`make trials` scores each by a network that has not.
"""

import csv
from collections import defaultdict
from datetime import date

import numpy as np
import pytest

from epifit.evaluation.scoring import MEASURES, scores
from epifit.forecasters.auto.fingerprints import learnt_until
from tests.support.files import read
from tests.support.fits import fit

SETS = (
    "campylobacter-germany",
    "norovirus-berlin",
    "dengue-sanjuan-iquitos",
    "dengue-thailand",
    "chikungunya-brazil",
    "cholera-haiti",
)
MONTH = 31  # days
LOG_WIS, COVERAGE = MEASURES.index("log_wis"), MEASURES.index("coverage_90")


def targets_within_a_month(folder):
    """By origin and region."""
    found = defaultdict(list)
    with (folder / "targets.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            origin = date.fromisoformat(row["origin"])
            if row["target"] == "value" and (date.fromisoformat(row["date"]) - origin).days <= MONTH:
                found[origin, row["region"]].append(row)
    return found


def beside_hhh4(folder):
    """Log WIS over hhh4's, and the coverage of the 90% interval."""
    dataset = read((folder / "data.csv").read_bytes(), decimal="point")
    assert any(map(learnt_until, dataset.regions.values())), f"a backtest would not recognise {folder.name}"
    ours, theirs = [], 0
    for (origin, region), targets in sorted(targets_within_a_month(folder).items()):
        forecast = fit(dataset, region=region, end=origin, horizon_days=MONTH).forecast
        rows = forecast.by(forecast.step)["new_cases"]
        by_day = dict(zip(forecast.days(forecast.step, np.arange(1, len(rows) + 1)), rows, strict=True))
        quantiles = np.array([by_day[date.fromisoformat(target["date"]).toordinal()] for target in targets])
        ours.append(scores(quantiles, np.array([float(target["truth"]) for target in targets])))
        theirs += sum(float(target["log_wis"]) for target in targets)
    ours = np.concatenate(ours)
    return ours[:, LOG_WIS].sum() / theirs, ours[:, COVERAGE].mean()


@pytest.mark.slow
def test_auto_beats_hhh4_up_to_a_month_ahead_and_holds_its_coverage(shared):
    ratios, coverages = np.transpose([beside_hhh4(shared / "season-sets" / name) for name in SETS])
    assert np.exp(np.log(ratios).mean()) <= 0.95, ratios
    assert 0.85 <= coverages.mean() <= 0.95, coverages
