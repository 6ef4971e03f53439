"""Invented weekly datasets."""

import csv
import io
from datetime import date, timedelta

import numpy as np

from epifit.forecasts.quantiles import QUANTILE_LEVELS
from tests.support.files import read

FIRST = date(2015, 1, 4)


BAND = [QUANTILE_LEVELS.index(0.05), QUANTILE_LEVELS.index(0.95)]


VISITS_START = date(2024, 9, 1)


def week(number):
    return FIRST + timedelta(weeks=int(number))


def seasonal(weeks, peak=0, size=3000, seed=0):
    return np.random.default_rng(seed).poisson(
        size * np.exp(2.5 * (np.cos(2 * np.pi * (np.arange(weeks) - peak) / 52.18) - 1))
    )


def weekly(regions, **options):
    rows = ((week(number), region, value) for region, values in regions.items() for number, value in enumerate(values))
    return read([("week_ending", "region", "ill"), *rows], decimal="point", **{"kinds": "ill:count"} | options)


def revised(regions, shares=(0.6, 0.9, 1)):
    rows = (
        (week(number + age) + timedelta(days=3), week(number), region, round(value * share))
        for region, values in regions.items()
        for number, value in enumerate(values)
        for age, share in enumerate(shares)
        if number + age < len(values)
    )
    return [("as_of", "week_ending", "region", "admissions"), *rows]


def weekly_visits(values, kind="count", **options):
    rows = [(VISITS_START + timedelta(weeks=k + 1), value) for k, value in enumerate(values)]
    return read([("week_ending", "visits"), *rows], kinds=f"visits:{kind}", decimal="point", **options)


def weekly_csv(regions, first=0):
    rows = (
        (week(first + number), region, value)
        for region, values in regions.items()
        for number, value in enumerate(values)
    )
    out = io.StringIO()
    csv.writer(out).writerows([("week_ending", "region", "new_cases"), *rows])
    return out.getvalue()


def steady(weeks, size=100, seed=0):
    return np.random.default_rng(seed).poisson(size, weeks).tolist()
