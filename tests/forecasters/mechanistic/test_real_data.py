import json
from datetime import date

import numpy as np
import pytest

from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.mechanistic.papers import procedure
from tests.support.fits import codes, fit

pytestmark = pytest.mark.slow
WINDOWS = [
    ("2020-02-24", "2020-04-15"),
    ("2020-10-01", "2020-11-15"),
    ("2021-12-20", "2022-01-31"),
    ("2024-05-01", "2024-06-20"),
]
CHEAPER = {
    "fseird": {"interval_days": 21},
    "seird_piecewise": {"interval_days": 14},
    "adaptive_seird": {"exposed": ["multiple", "swabs"]},
}


@pytest.mark.parametrize(
    "model", [name for name, entry in BUILT_IN_FORECASTERS.items() if getattr(entry.model, "fits", True)]
)
def test_every_territory_and_season_gives_a_sound_result(dpc, model):
    fields = {"options": CHEAPER.get(model, {})} | ({"optimizer": {"generations": 150}} if model == "seir_sd" else {})
    fields |= {"draws": 0} if model == "seirs" else {}  # test_posteriors.py samples it in each territory
    for number, (region, series) in enumerate(dpc.regions.items()):
        for start, end in WINDOWS[number % 2 :: 2]:
            outcome, where = (
                fit(series, model=model, start=start, end=end, **fields),
                (region, start),
            )
            assert np.isfinite(outcome.result.fit.sse), where
            for name, values in outcome.columns.items():
                if name.isupper():
                    assert np.isfinite(values).all(), where
                if not name.startswith(("observed_", "growth")):
                    assert not (values < 0).any(), (where, name)
                if name in ("cases", "deaths", "recovered"):
                    assert (np.diff(values[-29:]) >= 0).all(), (where, name)
            for name, rows in [*outcome.forecast.daily.items(), *outcome.forecast.weekly.items()]:
                assert np.isfinite(rows).all() and rows.min() >= 0 and (np.diff(rows) >= 0).all(), (where, name)
                assert name not in ("cases", "deaths", "recovered") or (np.diff(rows, axis=0) >= 0).all(), (where, name)


def test_the_global_optimisers_reach_their_limits_for_19_of_20_seeds(dpc, shared):
    cases = [case for case in json.loads((shared / "acceptance/cases.json").read_text()) if "optimizer" in case["body"]]
    assert len(cases) == 6
    for case in cases:
        path, _, limit = case["expect"][0]
        assert path == "result.fit.sse"
        series = dpc.regions[case["body"]["region"]]
        reached = sum(fit(series, **case["body"], seed=seed).result.fit.sse <= limit for seed in range(20))
        assert reached >= 19, case["name"]


def test_piecewise_follows_the_whole_series_as_well_in_windows_as_at_once(dpc, monkeypatch):
    fields = {"model": "seird_piecewise", "start": date(2020, 2, 24), "options": {"interval_days": 14}}
    outcome = fit(dpc.regions["Italia"], **fields)
    assert outcome.result.fit.converged
    assert outcome.result.fit.series["active"].rmse < 0.01 * dpc.regions["Italia"].columns["active"].max()
    monkeypatch.setattr(procedure, "MOST_AT_ONCE", 1000)
    assert outcome.result.fit.sse <= 1.005 * fit(dpc.regions["Italia"], **fields).result.fit.sse


def test_one_wave_fitted_to_two_says_that_it_is_poor(dpc):
    fields = {"start": "2020-02-24", "end": "2020-12-31"}
    assert "poor_fit" in codes(fit(dpc.regions["Lombardia"], model="seird", **fields))
    assert "poor_fit" not in codes(fit(dpc.regions["Lombardia"], model="seird_piecewise", **fields))
