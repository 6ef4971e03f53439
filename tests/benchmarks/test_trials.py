"""The trials score the forecasts that a job would serve, on the moments that they name."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.trials import moments
from benchmarks.trials.forecasting import WITHOUT_PREPROCESSING, auto_paths, auto_scores
from benchmarks.trials.rounds import Round, Target
from benchmarks.trials.scoring import scored
from benchmarks.trials.tables import standard_error
from benchmarks.trials.tasks import TASKS
from epifit.forecasters.auto.network import shipped_network
from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.paths.source import Drawn
from epifit.forecasts.quantiles import MEDIAN
from tests.support.files import read
from tests.support.fits import fit
from tests.support.weeks import revised, seasonal, steady, week, weekly

SHIPPED = {"shipped": shipped_network()}


@pytest.mark.parametrize("last", [None, 9000])
def test_a_trial_has_the_very_paths_of_a_job_even_after_a_leap(last):
    cases = seasonal(140, size=300)
    cases[-1] = last or cases[-1]
    data = weekly({"a": cases, "b": seasonal(140, seed=1)})
    ((_, sources),) = auto_paths(Round("", data, "ill", week(139), None, [Target("", "a", 1, 6, 0, {})]), SHIPPED)
    in_a_job = fit(data, region="a", horizon_days=42).forecast.paths["ill"].by("week")
    np.testing.assert_equal(sources["a"].over(week(139).toordinal() + 7 * np.arange(7)), in_a_job)


@pytest.mark.parametrize("part", WITHOUT_PREPROCESSING)
def test_a_part_that_is_switched_off_changes_the_forecast(part):
    dips = np.array([0.3 if week(number).month == 12 and week(number).day > 24 else 1 for number in range(206)])
    with_christmas = {region: dips * steady(206, 1000, seed) for seed, region in enumerate("abc")}
    asked = Round("", read(revised(with_christmas)), "admissions", week(205), None, [Target("", "a", 1, 4, 0, {})])
    ((_, whole),) = auto_paths(asked, SHIPPED)
    with WITHOUT_PREPROCESSING[part]:
        ((_, without),) = auto_paths(asked, SHIPPED)
    assert np.abs(np.log(without["a"].quantiles / whole["a"].quantiles)[:4, MEDIAN]).max() > 0.1


def test_the_moments_lie_around_each_peak_and_on_its_rise(monkeypatch):
    cases = np.round(2000 * np.exp(12 * (np.cos(2 * np.pi * (np.arange(208) - 26) / 52) - 1)) + 20)
    monkeypatch.setattr(moments, "published", lambda _: weekly({"a": cases}))
    peaks, rises = (list(moments.moment_rounds("", "ill", moment)) for moment in ("peak", "rise"))
    assert [each.end for each in peaks] == [week(peak + ahead) for peak in (78, 130, 182) for ahead in range(-8, 3, 2)]
    assert [each.end for each in rises] == [week(peak - 2) for peak in (78, 130, 182)]
    assert [target.truth for target in rises[0].targets] == list(cases[77:81])


def test_paths_that_are_the_truth_score_nothing_and_late_ones_are_told_so():
    asked = Round(
        "", weekly({"a": seasonal(20)}), "ill", week(19), None, [Target("peak", "a", 1, 4, 63, {}, (5, 9), 3)]
    )

    def row_of(weeks):
        days = np.repeat(np.repeat(np.array(weeks)[:, None] / 7, 7, axis=0), PATHS, axis=1)
        return next(scored(asked, {"a": Drawn(week(19).toordinal(), True, days)}))

    right, late = row_of([21, 63, 28, 7]), row_of([21, 28, 35, 70])
    assert (right["rps"], right["wis"], right["periods_late"]) == (0, 0, 0)
    assert (late["rps"], late["bias"], late["periods_late"], late["date_covered"]) == (2, 7, 2, False)


def test_a_standard_error_counts_the_origins_and_not_the_targets_that_err_alike():
    by_origin = np.random.default_rng(0).normal(0.9, 0.1, 8)
    rows = pd.DataFrame({"origin": range(8), "wis": by_origin, "reference_wis": 1.0, "weight": 1.0})
    of_the_mean = by_origin.std(ddof=1) / np.sqrt(8)
    assert standard_error([pd.concat([rows] * 50)], "wis") == pytest.approx(of_the_mean, rel=0.02)
    assert standard_error([rows] * 4, "wis") == pytest.approx(of_the_mean / 2, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["measles_germany", "measles_us"])
def test_first_cases_of_measles_are_foreseen_nearly_as_well_as_by_a_model_fitted_to_them(shared, task):
    rows = auto_scores(list(TASKS[task]()), SHIPPED)
    assert rows["log_loss"] @ rows["weight"] <= 1.1 * rows["reference_log_loss"] @ rows["weight"]
