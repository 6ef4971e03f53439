"""This module notices a watched region that has gone from the data, or has stopped reporting.

Its silence would pass for good news.
"""

from collections.abc import Collection
from datetime import date

from service.alerts.rules.episodes import has_stopped
from service.alerts.rules.look import Look, Memory
from service.alerts.rules.wording import some_of
from service.alerts.store import Finding
from service.datasets.store import Version
from service.schedules.rules import FailureRule
from service.schedules.runs import regions_of
from service.schedules.schemas import Definition

_REPORTING = "reporting"  # in the memory


def look_for_silences(
    definition: Definition, version: Version, title: str, day: date, told: Collection[str], memory: Memory
) -> Look:
    """Tell once of the regions that reported at the last look and do not now, but for those `told` of otherwise.

    One that has gone is told of whatever the rules are. One that has merely stopped takes the rule `failure`.
    """
    watched = regions_of(definition, version)
    reporting = {region for region in watched if region in version.regions and not _has_stopped(version, region)}
    earlier = memory.get(_REPORTING, [])
    still_watched = earlier if definition.regions == "all" else set(earlier).intersection(watched)
    silent = sorted(set(still_watched) - reporting)
    if not any(isinstance(rule, FailureRule) for rule in definition.rules):
        silent = [region for region in silent if region not in version.regions]
    look = Look(memory={_REPORTING: sorted(reporting)})
    for region in sorted({*watched, *silent} - version.regions.keys()):
        look.pass_over(region, None, "The data no longer have this region.")
    if untold := [region for region in silent if region not in told]:
        text = (
            f"{some_of(untold)}: gone from the data, or no longer reporting, on {day}. "
            f"No alert of {title} can come from there until the reports are back."
        )
        only_region = untold[0] if len(untold) == 1 else None
        look.findings.append(
            Finding("alert.failure", only_region, day, text, {"code": "no_reports", "regions": untold})
        )
    return look


def _has_stopped(version: Version, region: str) -> bool:
    common_day = version.data.common_end.toordinal()
    return all(has_stopped(reports, common_day) for reports in version.regions[region].reports.values())
