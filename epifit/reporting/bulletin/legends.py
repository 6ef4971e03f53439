"""A map shows level, trend or rate in these classes. Each has a mark and a pattern beside its colour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epifit.reporting import words
from epifit.reporting.bulletin.figures import PEOPLE
from epifit.reporting.bulletin.schemas import Figures, MapClass, Theme
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.reporting.maps.layout import MapLayout
from epifit.support.lists import listing
from epifit.surveillance.schemas import LEVEL_LABELS

_DARK, _WHITE = "#1c2330", "#ffffff"
# From the lightest to the darkest, so that their order holds in grey too.
_WARM = (("#fff7dc", _DARK), ("#fed98e", _DARK), ("#fe9929", _DARK), ("#b8420a", _WHITE), ("#661a06", _WHITE))
_COOL = (("#eff3ff", _DARK), ("#bdd7e7", _DARK), ("#6baed6", _DARK), ("#2171b5", _WHITE), ("#08306b", _WHITE))
_HATCHES = ("", "..", "//", "++", "xx")
_BREAK_DIGITS = 2
MOST_NAMED = 5


def _class(key: str, label: str, colours: tuple[str, str], mark: str, hatch: str) -> MapClass:
    return MapClass(key=key, label=label, colour=colours[0], ink=colours[1], mark=mark, hatch=hatch)


LEVEL_TONES = {
    key: _class(key, label, colours, label[0], hatch)
    for (key, label), colours, hatch in zip(LEVEL_LABELS.items(), _WARM, _HATCHES, strict=True)
}
SCALE = f"From the lowest up, the levels are {listing([label.lower() for label in LEVEL_LABELS.values()])}."
TRENDS = {
    "rising": _class("rising", "Rising", ("#b8420a", _WHITE), "▲", "//"),
    "steady": _class("steady", "Steady", ("#fed98e", _DARK), "=", "--"),
    "falling": _class("falling", "Falling", ("#6baed6", _DARK), "▼", "\\\\"),
    "unclear": _class("unclear", "Unclear", ("#eef0f3", _DARK), "?", ""),
}
BEHIND = _class("behind", "No recent report", ("#b9c0ca", _DARK), "×", "oo")
UNKNOWN = _class("unknown", "Not known", ("#d9dde3", _DARK), "–", "||")
_UNUSUAL = _class("unusual", "Unusual", ("#a3231b", _WHITE), "!", "")
TONES = LEVEL_TONES | TRENDS | {_UNUSUAL.key: _UNUSUAL}  # of the table's cells


@dataclass(frozen=True)
class Legend:
    title: str
    classes: list[MapClass]
    by_region: dict[str, str]  # the key of each one's class


def legends_of(snapshot: BulletinSnapshot) -> dict[Theme, Legend]:
    """Give the legends that say something of at least one region, with the most telling first."""
    request, when = snapshot.request, words.period_to(snapshot.day, snapshot.period)
    has_rates = any(each.rate is not None for each in snapshot.current)
    unit = words.unit_of(request.series, request.kind, snapshot.period, f" per {PEOPLE:,}" if has_rates else "")
    values = {each.region: each.rate if has_rates else each.observed for each in snapshot.current}
    breaks = _breaks([value for value in values.values() if value is not None])

    def rate_class(figures: Figures) -> str | None:
        value = values[figures.region]
        return None if value is None else str(np.searchsorted(breaks, value, "right") + 1)

    legends: dict[Theme, Legend | None] = {
        "level": _legend(snapshot, f"Level in {when}", list(LEVEL_TONES.values()), lambda each: each.level),
        "trend": _legend(snapshot, f"Trend after {when}", list(TRENDS.values()), lambda each: each.trend),
        "rate": _legend(snapshot, f"{unit}, in {when}", _rate_classes(breaks), rate_class),
    }
    if not snapshot.most_have_a_level:
        legends["level"] = legends.pop("level")  # which puts it last
    return {theme: legend for theme, legend in legends.items() if legend}


def map_notes(snapshot: BulletinSnapshot, layout: MapLayout) -> list[str]:
    """Say who made the outlines, and where they do not fit the regions."""
    request, drawn = snapshot.request, {shape.region for shape in layout.shapes}
    faults = {
        "With no outline": [region for region in request.regions if region not in drawn and region != request.whole],
        "With several outlines of one name, all of which are drawn": layout.with_several,
    }
    listed = {fault: list(map(request.dataset.label, regions)) for fault, regions in faults.items() if regions}
    notes = [f"{fault}: {listing(names, MOST_NAMED)}." for fault, names in listed.items()]
    return [*notes, f"Outlines: {layout.credit.rstrip('.')}."] if layout.credit else notes


def _legend(
    snapshot: BulletinSnapshot, title: str, classes: list[MapClass], class_of: Callable[[Figures], str | None]
) -> Legend | None:
    known = {each.region: class_of(each) or UNKNOWN.key for each in snapshot.current}
    if set(known.values()) <= {UNKNOWN.key}:
        return None
    by_region = dict.fromkeys((each.region for each in snapshot.parts), BEHIND.key) | known
    return Legend(title, [*classes, *(each for each in (BEHIND, UNKNOWN) if each.key in by_region.values())], by_region)


def _breaks(values: Sequence[float]) -> list[float]:
    """Round numbers that part the regions into classes of about one size."""
    if not values:
        return []
    quantiles = np.quantile(values, np.linspace(0, 1, len(_COOL) + 1)[1:-1], method="higher")
    rounded = {float(f"{value:.{_BREAK_DIGITS}g}") for value in quantiles}
    return sorted(value for value in rounded if min(values) < value <= max(values))


def _rate_classes(breaks: list[float]) -> list[MapClass]:
    edges = [words.number(value) for value in breaks]
    between = (f"{lower} to under {upper}" for lower, upper in pairwise(edges))
    labels = [f"Under {edges[0]}", *between, f"{edges[-1]} or more"] if edges else ["All alike"]
    return [
        _class(str(rank), label, colours, str(rank), hatch)
        for rank, (label, colours, hatch) in enumerate(zip(labels, _COOL, _HATCHES, strict=False), 1)
    ]
