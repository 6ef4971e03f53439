"""The chance of a first case in a quiet region."""

import numpy as np
import pytest

from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.quantiles import quantiles
from epifit.preprocessing.delays import MOST_REGIONS
from service.calibrations.stored_paths import document_of, paths_of
from tests.support.files import read
from tests.support.fits import fit
from tests.support.weeks import seasonal, week, weekly


def chance_of_a_case(data, region, weeks=4):
    return fit(data, region=region, horizon_days=7 * weeks).forecast.paths["ill"].by("week").any(axis=0).mean()


def districts(rates, weeks=260, seed=0):
    """With no case in the last eight weeks of the first."""
    cases = np.random.default_rng(seed).poisson(np.array(rates)[:, None], (len(rates), weeks))
    cases[0, -8:] = 0
    return {f"D{number}": own for number, own in enumerate(cases)}


def test_a_region_that_never_had_a_case_does_not_follow_the_others_wave():
    regions = {f"R{seed}": seasonal(150, seed=seed) for seed in range(8)} | {"never": np.zeros(150, int)}
    assert 0 < chance_of_a_case(weekly(regions), "never") < 0.1


@pytest.mark.parametrize("rate", [0.01, 0.04, 0.15])
def test_the_chance_follows_the_regions_own_history(rate):
    regions = districts([rate, *np.geomspace(0.002, 0.2, 30)])
    seen_rate = regions["D0"].mean()
    assert 0.5 < chance_of_a_case(weekly(regions), "D0") / -np.expm1(-4 * seen_rate) < 2


def test_of_two_regions_with_no_case_the_larger_is_likelier_to_get_one():
    populations = np.append([20_000, 2_000_000], np.full(30, 300_000))
    cases = np.random.default_rng(0).poisson(populations[:, None] * 4e-8, (len(populations), 80))
    cases[:2] = 0
    rows = [(week(number), f"D{row}", populations[row], count) for (row, number), count in np.ndenumerate(cases)]
    data = read([("week_ending", "region", "population", "ill"), *rows], kinds="ill:count")
    assert chance_of_a_case(data, "D1", weeks=13) > 3 * chance_of_a_case(data, "D0", weeks=13) > 0


def test_the_regions_outside_the_pool_count_towards_the_rate():
    few, many = (districts([0, *[0.03] * MOST_REGIONS, *[0] * silent], weeks=60) for silent in (0, 5 * MOST_REGIONS))
    assert chance_of_a_case(weekly(few), "D0") > 1.5 * chance_of_a_case(weekly(many), "D0")


def test_a_chance_too_small_for_the_quantiles_is_in_the_paths_and_is_stored():
    paths = fit(weekly(districts([0] + [0.005] * 40)), region="D0").forecast.paths["ill"]
    values = paths.by("week")
    assert not paths.quantiles("week").any() and 0 < values.any(axis=0).sum() < 0.04 * PATHS
    np.testing.assert_equal(quantiles(values), paths.quantiles("week"))
    np.testing.assert_equal(paths_of(document_of(paths, np.ndarray.tolist), paths.origin).by("week"), values)
