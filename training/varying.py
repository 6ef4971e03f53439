"""Cases are made from a set's final values, varied as other datasets might have looked.

There are few real seasons. So each case has other regions, and often less history and other sizes and swings.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache

import numpy as np
from numpy.random import Generator

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, YEAR, month_end, steps_from
from epifit.data.snapshot import Snapshot
from epifit.evaluation.scoring import outcomes
from epifit.forecasters.auto.global_model import GlobalModel
from epifit.forecasters.auto.inputs import REACH
from epifit.forecasters.auto.panel import Panel
from epifit.forecasters.auto.pool import MOST_OTHERS
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.preprocessor import Preprocessor
from epifit.preprocessing.seasonality import HISTORY_YEARS
from epifit.support.arrays import TRACE, Array, Integers
from training.examples import Case
from training.sets import published, targets
from training.simulations.observing import LARGEST_COUNT, with_other_past

_REGIONS = 2, 24  # the fewest and the most in one case's dataset
_LEAST_PAST = 2  # periods before an origin

# The chance of each variation.
_NO_FLOOR = 0.4  # where that is allowed
_OTHER_SWINGS = 0.5
_OTHER_SIZES = 0.5  # given other swings
_OTHER_PAST = 0.4
_ADDITIVE = 0.8  # and otherwise the values are taken as a level
_ALONE = 0.25  # each region learns from its own past only
_SUMMED = 0.3  # the first region becomes the sum of all, which is as large and as smooth as a nation
_BY_DAY, _WITH_OTHERS = 0.7, 0.8  # that daily data show their days, and their other series

_FLOOR_LEVEL = 0.3  # the quantile of a region's values that stands for its off-season
_FLOOR_MULTIPLES, _POSITIVITY_POWERS = (1.5, 4), (1.5, 3)
_SWING_POWERS = 0.7, 1.7  # the range of the power on a level over its mean
_LOG10_SIZES = -0.5, 3.3  # the range of a dataset's usual count
_SIZE_SPREAD = 0.8  # of its regions' log sizes
_SOME_YEARS, _UNDER_A_YEAR = (1, 5), (0.05, 1)  # ranges of the history that is kept
_HISTORY_CHANCES = 0.45, 0.4, 0.15  # of all, of some years, and of under a year


def varied(
    set_name: str, series: str, rng: Generator, *, origins: int, step: Step = "week", syndromic: bool = False
) -> Iterator[Case]:
    """A `syndromic` series has a floor of other illnesses, which is sometimes taken off."""
    whole, last_day = _whole_panel(set_name, series, step)
    for origin in _origins(whole, origins, rng):
        chosen = whole.rows(_some_regions(whole, origin, rng))
        levels, events = _other_levels(chosen, syndromic, rng)
        panel = Panel.of_levels(levels, events, rng.random() < _ADDITIVE, step)
        day = int(steps_from(last_day, step, np.array(origin + 1 - levels.shape[1])))
        case = Case.cut(panel, origin, _first_period(origin, panel.year, rng), alone=rng.random() < _ALONE, day=day)
        yield with_other_past(case, _OTHER_PAST, rng)


def as_published(set_name: str, _: Generator) -> Iterator[Case]:
    """Give a forecast set as it stood in each round, with its real nowcasts."""
    dataset = published(set_name)
    (name,) = dataset.measures
    for days in dict.fromkeys((row["origin"], row["as_of"]) for row in targets(set_name)):
        end, as_of = map(date.fromisoformat, days)
        snapshot = Snapshot(dataset, end, as_of)
        model = GlobalModel(snapshot)
        regions = {each.region: model.preprocessor.apply(each) for each in snapshot.regions()}
        regions = {
            place: region
            for place, region in regions.items()
            if name in region.cleaned and region.cleaned[name].last == end.toordinal()
        }
        edges = end.toordinal() + WEEK * np.arange(REACH["week"] + 1)
        future = [
            outcomes(dataset.regions[place], name, edges) / region.cleaned[name].holiday_factors(REACH["week"])
            for place, region in regions.items()
        ]
        if regions:
            panel = model.pool(next(iter(regions.values())), name).panel(list(regions.values()))
            yield Case(panel, np.array(future), day=end.toordinal(), kept=len(regions))


def districts(set_name: str, rng: Generator, *, origins: int, regions: int, kept: int) -> Iterator[Case]:
    """Give many regions as they were reported, for a disease that most of them seldom have."""
    whole, last_day = _whole_panel(set_name, "new_cases", "week")
    for origin in _origins(whole, origins, rng):
        chosen = whole.rows(rng.permutation(len(whole.levels))[:regions])
        day = last_day - WEEK * (whole.levels.shape[1] - 1 - origin)
        yield Case.cut(chosen, origin, _first_period(origin, whole.year, rng), day=day, kept=kept)


def by_day(set_name: str, names: Sequence[str], rng: Generator, *, origins: int, days: range) -> Iterator[Case]:
    """Give one of those daily series at origins among those days, often beside the region's other series."""
    regions = _cleaned(set_name)
    for day in rng.choice(days, origins).tolist():
        name, alone = rng.choice(names), rng.random() < _ALONE
        reporting = [region for region in regions if name in region and region[name].first < day - 2 * WEEK]
        chosen = [reporting[row] for row in rng.permutation(len(reporting))[: rng.integers(*_REGIONS)]]
        if not chosen:
            continue
        past = (day - min(region[name].first for region in chosen)) // WEEK + 1
        past -= _first_period(past, YEAR / WEEK, rng)
        own = [region[name] for region in chosen]
        whole = Panel.of(own, day + WEEK * REACH["week"], "week", past + REACH["week"])
        whole.days[:] = Panel.of(own, day, "week", 1).days if rng.random() < _BY_DAY else np.nan
        others = [other for other in rng.permutation(list(chosen[0])) if other != name][: rng.integers(1, MOST_OTHERS)]
        if alone or rng.random() >= _WITH_OTHERS:
            others = []
        indicators = {other: Panel.of([region.get(other) for region in chosen], day, "week", past) for other in others}
        yield Case.cut(whole, past - 1, alone=alone, indicators=indicators, day=day)


@cache
def _cleaned(set_name: str) -> list[dict[str, Cleaned]]:
    """Give each region's series on ordinary days."""
    dataset = published(set_name)
    preprocessor = Preprocessor(Snapshot(dataset, dataset.end))
    return [preprocessor.apply(region).cleaned for region in dataset.regions.values()]


def _whole_panel(set_name: str, series: str, step: Step) -> tuple[Panel, int]:
    """Give it with its last day."""
    regions = [region[series] for region in _cleaned(set_name) if series in region]
    last_day = published(set_name).end.toordinal()
    if step == "month":
        last_day = int(month_end(np.array(last_day), -1))
    periods = int((last_day - min(region.first for region in regions)) / DAYS_IN[step]) + 1
    return Panel.of(regions, last_day, step, periods), last_day


def _origins(whole: Panel, count: int, rng: Generator) -> list[int]:
    reported = np.flatnonzero(np.isfinite(whole.levels[:, :-1]).any(axis=0))
    return rng.choice(reported[reported >= _LEAST_PAST], count).tolist()


def _some_regions(whole: Panel, origin: int, rng: Generator) -> Integers:
    return rng.permutation(np.flatnonzero(np.isfinite(whole.levels[:, origin])))[: rng.integers(*_REGIONS)]


def _other_levels(panel: Panel, syndromic: bool, rng: Generator) -> tuple[Array, bool]:
    """Give them with whether they are events."""
    levels, events = panel.levels, bool(panel.unit.any())
    if rng.random() < _SUMMED:
        levels[0] = levels[np.isfinite(levels).mean(axis=1) >= np.isfinite(levels[0]).mean()].sum(axis=0)
    if syndromic and rng.random() < _NO_FLOOR:  # the share that tests positive rises with the level
        half_positive = rng.uniform(*_FLOOR_MULTIPLES) * np.nanquantile(panel.levels, _FLOOR_LEVEL, axis=1)[:, None]
        levels = levels * (levels / (levels + half_positive + TRACE)) ** rng.uniform(*_POSITIVITY_POWERS)
        events = False
    elif rng.random() < _OTHER_SWINGS:
        means = np.nanmean(levels, axis=1, keepdims=True) + TRACE
        levels = means * (levels / means) ** rng.uniform(*_SWING_POWERS)
    else:
        return levels, events
    if rng.random() >= _OTHER_SIZES:
        return levels, events
    sizes = 10 ** rng.uniform(*_LOG10_SIZES) * rng.lognormal(0, _SIZE_SPREAD, (len(levels), 1))
    expected = np.nan_to_num(levels / (np.nanmean(levels, axis=1, keepdims=True) + TRACE) * sizes)
    return np.where(np.isnan(levels), np.nan, rng.poisson(expected.clip(0, LARGEST_COUNT))), True


def _first_period(origin: int, year: float, rng: Generator) -> int:
    years = rng.choice([np.inf, rng.uniform(*_SOME_YEARS), rng.uniform(*_UNDER_A_YEAR)], p=_HISTORY_CHANCES)
    return int(max(origin - years * year - _LEAST_PAST, origin - HISTORY_YEARS * year, 0))
