"""Examples to learn from: the features at an origin, and the changes that followed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.periods import steps_from
from epifit.evaluation.scoring import outcomes
from epifit.forecasting.predictors.evidence import Evidence
from epifit.forecasting.predictors.features.table import Learnt, features
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.support.arrays import Array


@dataclass(frozen=True)
class Examples:
    x: Array
    y: Array  # [row, h]: the change in z, or NaN
    day: Array  # the origin, as an ordinal; 0 in a simulation
    level: Array
    offset: Array
    label: Array  # the region and the series, for rows that are scored

    @classmethod
    def of(cls, panel: Panel, found: dict[str, Array], future: Array, day: int, label: str = "") -> "Examples":
        y = np.log(np.maximum(future, 0) + panel.offset) - panel.logs[:, -1:]
        rows = len(y)
        return cls(
            np.hstack(list(found.values())).astype("f4"),
            y.astype("f4"),
            np.full(rows, day),
            panel.levels[:, -1],
            panel.offset[:, 0],
            np.full(rows, label),
        )

    def features(self, without: str = "nothing") -> dict[str, Array]:
        """By group, with those of one step unknown."""
        blank = plain_panel(np.ones((1, 9)), True)
        widths = {name: each.shape[1] for name, each in features(blank, [], Learnt.of(blank, [], alone=True)).items()}
        groups = zip(widths, np.split(self.x, np.cumsum(list(widths.values()))[:-1], axis=1), strict=True)
        return {name: 0 * values if name.startswith(without) else values for name, values in groups}

    def rows(self, kept: Array) -> "Examples":
        return Examples(*(getattr(self, each.name)[kept] for each in fields(self)))

    @classmethod
    def joined(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = list(parts)
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


def served(
    dataset: Dataset, end: date, as_of: date | None = None, regions: Sequence[str] = (), names: Sequence[str] = ()
) -> list[Examples]:
    """Through the very steps that a job takes, from the data as they then stood."""
    evidence, found = Evidence(dataset, None, end, as_of), []
    for place in regions or dataset.regions:
        series = dataset.seen(place, end, as_of)
        if series and series.end == end:
            region = evidence.region(series)
            for name, cleaned in region.signals.items():
                if end.toordinal() - cleaned.last < 7 and (name in names or not names):
                    panel, shown = evidence.features(region, name)
                    counts = next(each for each in series.reports if series.origin_of(each) == name)
                    final = dataset.regions[place]
                    edges = steps_from(cleaned.last, panel.step, np.arange(AHEAD + 1))
                    future = outcomes(final, counts, edges)
                    if final.reports[counts].kind == "total":
                        future = np.diff(
                            np.append(
                                np.interp(edges[0], final.reports[counts].days, final.reports[counts].values), future
                            )
                        )
                    future[future < 0] = np.nan
                    found.append(Examples.of(panel, shown, future[None], cleaned.last, f"{place}|{counts}"))
    return found


def sliced(panels: Sequence[Panel], last_day: int, origin: int, first: int, alone: bool) -> Examples:
    """From whole panels of final values, of which the first is forecast. It is far quicker than `served`."""
    panel, *others = (
        replace(each, levels=each.levels[:, first : origin + 1], latest=each.latest[:, first : origin + 1])
        for each in panels
    )
    future = np.pad(panels[0].levels, ((0, 0), (0, AHEAD)), constant_values=np.nan)[:, origin + 1 : origin + 1 + AHEAD]
    day = int(steps_from(last_day, panel.step, np.array(origin + 1 - panels[0].levels.shape[1]))) if last_day else 0
    return Examples.of(panel, features(panel, others, Learnt.of(panel, others, alone)), future, day)


def plain_panel(levels: Array, whole: bool, additive: bool = True, step: str = "week") -> Panel:
    unknown = np.full(levels.shape, np.nan)
    rows = len(levels)
    return Panel(
        step, additive, levels, np.full((rows, 1), float(whole)), unknown, np.full((rows, 21), np.nan), np.zeros(rows)
    )


def varied(
    panel: Panel, last_day: int, rng: np.random.Generator, count: int, most_regions: int = 24
) -> Iterable[Examples]:
    """At random origins, as other datasets might have looked: other regions, less history, other sizes and swings."""
    periods = panel.levels.shape[1]
    origins = np.flatnonzero(np.isfinite(panel.levels[:, :-1]).any(axis=0))
    for origin in rng.choice(origins[origins >= 2], count):
        present = np.flatnonzero(np.isfinite(panel.levels[:, origin]))
        own = panel.rows(rng.permutation(present)[: rng.integers(4, most_regions + 1)])
        levels, whole = own.levels, bool(own.unit.any())
        if rng.random() < 0.6:
            usual = np.nanmean(levels, axis=1, keepdims=True) + 1e-9
            levels = usual * (levels / usual) ** rng.uniform(0.7, 1.7)
            if rng.random() < 0.5:
                sizes = 10 ** rng.uniform(0.5, 3.3) * rng.lognormal(0, 0.8, usual.shape)
                levels, whole = (
                    np.where(np.isnan(levels), np.nan, rng.poisson(np.nan_to_num(levels / usual * sizes).clip(0, 1e9))),
                    True,
                )
        years = rng.choice([np.inf, rng.uniform(1, 5), rng.uniform(0.05, 1)], p=[0.45, 0.4, 0.15])
        first = int(max(origin - years * own.year - 2, origin - 15 * own.year, 0))
        changed = plain_panel(levels[:, : min(origin + 1 + AHEAD, periods)], whole, rng.random() < 0.8, own.step)
        day = last_day and int(steps_from(last_day, own.step, np.array(changed.levels.shape[1] - periods)))
        yield sliced([changed], day, origin, first, alone=rng.random() < 0.3)
