"""`level`: a report is above one of the levels that its region's past seasons give."""

from collections.abc import Sequence
from datetime import date

from epifit.support.notices import Notice
from epifit.support.progress import Progress
from epifit.surveillance.choice import series_asked
from epifit.surveillance.levels.ranking import levels_of, value_up_to
from service.alerts.looking.episodes import Sighting, follow, moved_on, track_for
from service.alerts.looking.look import Look, Memory
from service.alerts.looking.wording import exactly, from_data, period_time, place, roughly
from service.alerts.store import Finding
from service.datasets.store import Version
from service.schedules.rules import LevelRule

_HOLDING = 0.8  # the share of the threshold above which an episode goes on


def look_at_levels(
    rule: LevelRule, version: Version, regions: Sequence[str], memory: Memory, progress: Progress
) -> Look:
    look = Look.following(memory)
    name = series_asked(version.data, [rule.series] if rule.series else [])[0]
    common_day = version.data.common_end.toordinal()
    for number, region in enumerate(regions):
        progress(number / len(regions))
        reports = version.regions[region].reports.get(name)
        if reports is None:
            look.pass_over(region, name, "It does not report this series.")
            continue
        levels = levels_of(reports)
        if levels.thresholds is None:
            look.pass_over(region, name, f"It has no levels. {levels.reason}")
            continue
        if levels.warning:
            look.warnings.append(Notice(code="unlike_seasons", message=levels.warning, region=region, series=name))
        threshold = levels.thresholds[rule.level]
        track = track_for(reports, look.kept(region, name), common_day)
        values = {day: value_up_to(reports, day) for day in reports.days[reports.days >= track.start].tolist()}
        sightings = [Sighting(day, value > threshold, value > _HOLDING * threshold) for day, value in values.items()]
        track, beginnings = follow(track, sightings)
        look.keep(region, name, moved_on(track, reports, common_day))
        for day in (sightings[row].day for row in beginnings):
            text = (
                f"{place(region, version)}: {name} passed the {rule.level.replace('_', ' ')} level "
                f"{period_time(reports.kind, day, levels.period)}, at {exactly(values[day])} "
                f"where {levels.seasons} past seasons put that level at {roughly(threshold)} {from_data(version)}."
            )
            figures = {"series": name, "level": rule.level, "observed": values[day], "threshold": threshold}
            look.findings.append(Finding("alert.level", region, date.fromordinal(day), text, figures))
    return look
