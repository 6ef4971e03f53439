"""A report holds this, whichever kind of file it becomes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from epifit.data.kinds import Step
from epifit.forecasters.runner import run
from epifit.forecasts.schemas import LEVEL_NAMES
from epifit.reporting import words
from epifit.reporting.bulletin.header import header_of
from epifit.reporting.bulletin.legends import legends_of, map_notes
from epifit.reporting.bulletin.rows import in_order, recent_total, row_of
from epifit.reporting.bulletin.schemas import BulletinRow, Figures, Header
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.reporting.charts import figure_of
from epifit.reporting.maps.layout import MapLayout
from epifit.reporting.panels import Subject, View
from epifit.reporting.report.drawing import MOST_SKETCHES, grid_figure, map_figure
from epifit.version import __version__

_MOST_CHARTS = 6
_MOST_MAPS = 2
_CHARTED_DAYS: dict[Step, int] = {"day": 120, "week": 365, "month": 1096}  # of the past


@dataclass(frozen=True)
class Illustration:
    description: str  # for a reader who cannot see it
    draw: Callable[[], Any]  # gives a Matplotlib figure


@dataclass(frozen=True)
class Content:
    title: str
    dateline: str
    header: Header
    overviews: list[Illustration]
    rows: list[BulletinRow]
    charts: list[Illustration]
    charts_note: str
    footer: str


def content_of(snapshot: BulletinSnapshot, layout: MapLayout | None) -> Content:
    header = header_of(snapshot)
    synthetic = "SYNTHETIC DATA · " if snapshot.request.dataset.synthetic else ""
    title = f"{synthetic}{header.title}: {header.dataset}"
    rows = [row_of(snapshot, each) for each in in_order(snapshot, snapshot.figures, "observed", descending=True)]
    charted = _charted(snapshot)
    are_all = len(charted) == sum(1 for each in snapshot.figures if each.trend)
    return Content(
        title=title,
        dateline=f"Data to {words.day(header.date)}. Report of {words.day(header.today)}.",
        header=header,
        overviews=list(_maps(snapshot, layout, title) if layout else _grid(header, rows, title)),
        rows=rows,
        charts=[_chart(snapshot, each) for each in charted],
        charts_note="" if are_all else "The regions with unusual reports, and then those with the highest level.",
        footer=f"{header.credit} Version {header.version} of the data. Forecasts by epifit {__version__}.",
    )


def _maps(snapshot: BulletinSnapshot, layout: MapLayout, title: str) -> Iterator[Illustration]:
    credit = " ".join([snapshot.request.source.credit_line, *map_notes(snapshot, layout)])
    name_of = snapshot.request.dataset.label
    for legend in list(legends_of(snapshot).values())[:_MOST_MAPS]:
        description = f"Map. {legend.title}. The table has each region's figures."
        yield Illustration(description, partial(map_figure, layout, legend, name_of, title, credit))


def _grid(header: Header, rows: list[BulletinRow], title: str) -> Iterator[Illustration]:
    shown = [row for row in rows if recent_total(row)][:MOST_SKETCHES]
    if len(shown) > 1:
        which = "each region" if len(shown) == len(rows) else f"the first {len(shown)} regions with recent cases"
        caption = f"{header.unit}, in {which}"
        yield Illustration(
            f"Small charts. {caption}.", partial(grid_figure, shown, f"{title}\n{caption}", header.credit)
        )


def _charted(snapshot: BulletinSnapshot) -> list[Figures]:
    by_size = in_order(snapshot, snapshot.parts, "observed", descending=True)
    unusual = [each for each in by_size if each.unusual and not snapshot.is_behind(each)]
    by_level = (each for level in reversed(LEVEL_NAMES) for each in by_size if each.level == level)
    by_region = {each.region: each for each in (snapshot.lead, *unusual, *by_level, *by_size) if each and each.trend}
    with_cases = [each for each in by_region.values() if recent_total(each)]
    return (with_cases or list(by_region.values()))[:_MOST_CHARTS]


def _chart(snapshot: BulletinSnapshot, figures: Figures) -> Illustration:
    plan = snapshot.request.plan(figures.region)
    has_levels, is_incomplete = figures.level is not None, figures.nowcast is not None
    view = View(history_days=_CHARTED_DAYS[plan.fitted.step], levels=has_levels, signals=True, nowcast=is_incomplete)
    title = f"{figures.name}, to {words.day(plan.fitted.end)}"
    draw = partial(figure_of, Subject.of(run(plan)), [snapshot.request.series], view, title)
    return Illustration(f"Chart of {figures.name}: its reports, what was expected, and the forecast.", draw)
