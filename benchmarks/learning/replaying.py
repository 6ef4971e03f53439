"""Examples from real data through the very steps that a job takes, as the data then stood."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from unittest import mock

import numpy as np
from numpy.random import Generator

from benchmarks.data import dpc
from benchmarks.hub import ensemble
from benchmarks.learning.examples import KEPT_HORIZONS, REACH, Examples
from benchmarks.learning.sets import peaks, published, targets
from epifit.data.dataset import Dataset
from epifit.data.kinds import TOTAL_OF
from epifit.data.ladder import Ladder
from epifit.data.periods import WEEK, steps_from
from epifit.data.regions import NATION
from epifit.data.series import Series
from epifit.evaluation.scoring import outcomes
from epifit.forecasting.predictors.evidence import Evidence
from epifit.forecasting.reports.cleaned import Cleaned
from epifit.support.arrays import Array

_EVERY = max(REACH.values())  # horizons


def label_of(region: str, series: str, round_day: date) -> str:
    return f"{region}|{series}|{round_day}"


def replayed(
    dataset: Dataset, end: date, as_of: date | None = None, regions: Sequence[str] = (), names: Sequence[str] = (),
    scored_to: int | None = None,
) -> Iterator[Examples]:  # fmt: skip
    """Of the given regions and series, or else of all, that reach `end`. One that is scored has every horizon."""
    evidence = Evidence(dataset, None, end, as_of)
    for place in regions or dataset.regions:
        series = dataset.seen(place, end, as_of)
        if not series or series.end != end:
            continue
        region = evidence.region(series)
        for name, cleaned in region.cleaned.items():
            is_current = end.toordinal() - cleaned.last < WEEK
            if (is_current or scored_to) and (not names or name in names):
                reported = next(each for each in series.reports if series.origin_of(each) == name)
                future = _what_followed(dataset.regions[place], reported, cleaned)[:scored_to]
                label = label_of(place, reported, as_of or end)
                situation, holidays = evidence.situation(region, name), cleaned.holiday_factors(len(future))
                yield Examples.of(
                    situation, future[None], cleaned.last, label, holidays=holidays, every_horizon=bool(scored_to)
                )


def _what_followed(final: Series, name: str, cleaned: Cleaned) -> Array:
    """The levels of the next periods, as finally published. A period in which a total fell is unknown."""
    edges = steps_from(cleaned.last, cleaned.stride, np.arange(REACH[cleaned.stride] + 1))
    levels, reports = outcomes(final, name, edges), final.reports[name]
    if reports.kind == "total":
        total_at_origin = np.interp(edges[0], reports.days, reports.values)
        levels = np.diff(levels, prepend=total_at_origin)
    return np.where(levels < 0, np.nan, levels)


def rounds(name: str, _: Generator) -> Iterator[Examples]:
    """A forecast set as the teams saw it, with its revisions still to come."""
    regions_by_round: dict[tuple[str, str], dict[str, None]] = {}
    for target in targets(name):
        regions_by_round.setdefault((target["as_of"], target["origin"]), {})[target["region"]] = None
    for (as_of, origin), regions in regions_by_round.items():
        end, published_by = date.fromisoformat(origin), date.fromisoformat(as_of)
        yield from replayed(published(name), end, published_by, list(regions), scored_to=KEPT_HORIZONS)


def season_rounds(name: str, _: Generator) -> Iterator[Examples]:
    """A season set at the origins that are scored, with every horizon."""
    regions_by_origin: dict[str, dict[str, None]] = {}
    for target in targets(name):
        regions_by_origin.setdefault(target["origin"], {})[target["region"]] = None
    for origin, regions in regions_by_origin.items():
        yield from replayed(published(name), date.fromisoformat(origin), regions=list(regions), scored_to=_EVERY)


def peak_rounds(_: Generator) -> Iterator[Examples]:
    """The rounds in which FluSight's ensemble forecast a peak that was still to come."""
    regions_by_round: dict[tuple[str, str], list[str]] = {}
    for peak in peaks():
        regions_by_round.setdefault((peak["origin"], peak["as_of"]), []).append(peak["region"])
    for days, regions in regions_by_round.items():
        yield from replayed(published("flusight"), *map(date.fromisoformat, days), regions, scored_to=_EVERY)


def rounds_without_nowcasts(name: str, rng: Generator) -> Iterator[Examples]:
    with mock.patch.object(Ladder, "learn", return_value=None):
        yield from rounds(name, rng)


def european_hub_rounds(_: Generator) -> Iterator[Examples]:
    for origin in sorted({target.origin for target in ensemble()}):
        yield from replayed(dpc(), origin, regions=[NATION], names=list(TOTAL_OF.values()), scored_to=KEPT_HORIZONS)


def random_days(
    make: Callable[[Generator], Dataset], rng: Generator, *, origins: int, regions: int, between: tuple[date, date]
) -> Iterator[Examples]:
    """Daily data at random origins. Twice in three one region stands alone, and otherwise that many stand together."""
    dataset, (first, last) = make(rng), between
    for days_later in rng.integers(0, (last - first).days, origins):
        shuffled = rng.permutation(list(dataset.regions)).tolist()
        chosen = shuffled[: rng.choice([1, 1, regions])]
        some = replace(dataset, histories={name: dataset.histories[name] for name in chosen})
        yield from replayed(some, first + timedelta(days=int(days_later)))
