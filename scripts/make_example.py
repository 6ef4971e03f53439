"""Invent the file that the README and the tutorial use: `python -m scripts.make_example`."""

from pathlib import Path

import numpy as np
import pandas as pd

PATH = Path(__file__).parents[1] / "docs" / "flu.csv"

_POPULATIONS = {"Capital": 2_400_000, "Coast": 1_300_000, "Lakes": 700_000, "Uplands": 350_000}
_WEEKS = pd.date_range("2020-07-04", "2025-12-13", freq="7D")
_PEAKS = {"2021-01-30": 9, "2022-02-12": 14, "2023-01-07": 19, "2024-01-27": 12, "2025-02-01": 16, "2026-01-17": 17}
_PEOPLE = 100_000  # of which so many are admitted in the week of each peak
_BETWEEN_SEASONS = 0.5  # likewise
_WAVE_DAYS, _TIMING_DAYS = 32, 6  # the deviations of a wave, and of one region's peak from the others'
_DISPERSION = 150  # the shape of a gamma distribution, by which counts vary more than by chance
_OUTBREAK_REGION, _OUTBREAK_FACTOR = "Lakes", 2  # in the last week


def _admissions(population: int, rng: np.random.Generator) -> np.ndarray:
    rate = np.full(len(_WEEKS), _BETWEEN_SEASONS)
    for day, height in _PEAKS.items():
        days_from_peak = (_WEEKS - pd.Timestamp(day)).days.to_numpy() + rng.normal(0, _TIMING_DAYS)
        rate += height * np.exp(-np.square(days_from_peak / _WAVE_DAYS) / 2)
    return rng.poisson(rng.gamma(_DISPERSION, rate * population / _PEOPLE / _DISPERSION))


def main() -> None:
    rng, frames = np.random.default_rng(0), []
    for region, population in _POPULATIONS.items():
        admissions = _admissions(population, rng)
        if region == _OUTBREAK_REGION:
            admissions[-1] *= _OUTBREAK_FACTOR
        columns = {"week_ending": _WEEKS, "region": region, "population": population, "admissions": admissions}
        frames.append(pd.DataFrame(columns))
    pd.concat(frames).sort_values(["week_ending", "region"]).to_csv(PATH, index=False)


if __name__ == "__main__":
    main()
