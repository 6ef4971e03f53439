"""The rule `level` tells that a report is above one of the levels that its region's past seasons give."""

from collections.abc import Sequence
from datetime import date

from epifit.data.snapshot import Snapshot
from epifit.preprocessing.delays import Delays, will_change
from epifit.support.progress import Progress
from epifit.surveillance.choice import series_asked
from epifit.surveillance.levels.ranking import levels_of, value_up_to
from epifit.surveillance.schemas import LEVEL_LABELS
from service.alerts.rules.episodes import Sighting, follow, moved_on, track_for
from service.alerts.rules.look import Look, Memory
from service.alerts.rules.wording import exactly, from_data, period_time, place, roughly
from service.alerts.store import Finding
from service.datasets.store import Version
from service.schedules.rules import LevelRule

_HOLDING = 0.8  # the share of the threshold above which an episode goes on


def look_at_levels(
    rule: LevelRule, version: Version, regions: Sequence[str], memory: Memory, progress: Progress
) -> Look:
    look = Look.following(memory)
    name = series_asked(version.data, [rule.series] if rule.series else [])[0]
    common_day, delays = version.data.common_end.toordinal(), Delays(Snapshot(version.data, version.data.end))
    for number, region in enumerate(regions):
        progress(number / len(regions))
        reports = version.regions[region].reports.get(name)
        if reports is None:
            look.pass_over(region, name, "It does not report this series.")
            continue
        levels = levels_of(reports, exclude=version.excluded_seasons, beside=version.regions[region].reports)
        if levels.thresholds is None:
            look.pass_over(region, name, f"It has no levels. {levels.reason}")
            continue
        look.warnings += [each.model_copy(update={"region": region, "series": name}) for each in levels.warnings]
        threshold = levels.thresholds[rule.level]
        track = track_for(reports, look.kept(region, name), common_day)
        days = reports.days[reports.days >= track.start].tolist()
        completed = reports if levels.share else delays.completed(region, name, reports)
        values = {day: value_up_to(completed, day) for day in days}
        sightings = [Sighting(day, value > threshold, value > _HOLDING * threshold) for day, value in values.items()]
        track, beginnings = follow(track, sightings)
        look.keep(region, name, moved_on(track, reports, common_day))
        for day in (sightings[row].day for row in beginnings):
            observed = value_up_to(reports, day)
            is_incomplete = will_change(observed, values[day])
            so_far = f" so far, or about {roughly(values[day])} once complete," if is_incomplete else ""
            text = (
                f"{place(region, version)}: {name} reached the {LEVEL_LABELS[rule.level].lower()} level "
                f"{period_time(reports.kind, day, levels.period)}, at {exactly(observed)}{so_far} "
                f"where {levels.seasons} past seasons put that level at {roughly(threshold)} {from_data(version)}."
            )
            figures = {"series": name, "level": rule.level, "observed": observed, "threshold": threshold}
            look.findings.append(Finding("alert.level", region, date.fromordinal(day), text, figures))
    return look
