"""The real series on which verdicts are scored, with their values as they were last revised."""

import csv
import io
from datetime import date
from functools import cache

from epifit.data.io.options import read_options
from epifit.data.io.reader import read_dataset
from epifit.data.named import NamedData
from epifit.data.series import TimeSeries
from epifit.surveillance.choice import series_asked
from training.sets import HUB_SETS, SEASON_SETS, published

SETS = (*SEASON_SETS, *HUB_SETS, "us_ili", "europe_ili", "measles_germany")
SEASONAL_SETS = ("campylobacter", "norovirus", "dengue_thailand", "flusight", "influcast", "us_ili", "europe_ili")
SERIES = "reports"

_MOST_REGIONS = 30  # of a set, from the largest to the smallest


@cache
def revised(name: str) -> NamedData:
    """Give a set's leading series in some of its regions, with no vintages."""
    dataset = published(name)
    leading = series_asked(dataset, [])[0]
    regions = {region: each.reports[leading] for region, each in dataset.regions.items() if leading in each.reports}
    by_size = sorted(regions, key=lambda region: -regions[region].values.sum())
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(("date", "region", SERIES))
    for region in by_size[:: -(-len(by_size) // _MOST_REGIONS)]:
        days, values = map(date.fromordinal, regions[region].days), regions[region].values.tolist()
        writer.writerows((day, region, value) for day, value in zip(days, values, strict=True))
    options = read_options({"decimal": "point", "kinds": {SERIES: dataset.forecast_kinds[leading]}})
    return NamedData(name, "revised", read_dataset(text.getvalue().encode(), options))


def highest(reports: TimeSeries, after: float, up_to: float) -> float:
    """Give the highest report between those days, or 0."""
    return float(reports.values[(reports.days > after) & (reports.days <= up_to)].max(initial=0))
