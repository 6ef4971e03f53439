"""The rule `signal` tells that a report is unusual, even among those of all the regions that are watched."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.support.arrays import Array
from epifit.support.progress import Progress
from epifit.surveillance.schemas import SignalQuestion
from epifit.surveillance.signals.detection import TOO_SHORT, Signals, SignalTable
from epifit.surveillance.signals.episodes import NO_EPISODE
from service.alerts.rules.episodes import Sighting, Track, follow, moved_on, track_for
from service.alerts.rules.look import Look, Memory
from service.alerts.rules.wording import exactly, from_data, place, report_time, roughly
from service.alerts.store import Finding
from service.datasets.store import Version
from service.schedules.rules import SignalRule

_COMPLETE = 0.95  # the share of a report under which its sentence says that more is to come


@dataclass(frozen=True)
class _Watched:
    track: Track
    signals: Signals


def look_for_signals(
    rule: SignalRule, version: Version, regions: Sequence[str], memory: Memory, progress: Progress
) -> Look:
    look = Look.following(memory)
    question = SignalQuestion(series=rule.series or [], alpha=rule.alpha, holidays=rule.holidays)
    table, common_day = SignalTable(version.data, question), version.data.common_end.toordinal()
    watched = []
    for number, region in enumerate(regions):
        progress(number / len(regions))
        for name in table.series:
            if reports := version.regions[region].reports.get(name):
                track = track_for(reports, look.kept(region, name), common_day)
                look.keep(region, name, track)
                if track.start <= reports.days[-1]:
                    watched.append(_Watched(track, table.judged(region, name, reports, track.start)))

    cutoffs = _cutoffs([each.signals for each in watched], rule.false_share)
    for each in watched:
        signals = each.signals
        if np.isnan(signals.p_values[-1]):
            look.pass_over(signals.region, signals.series, f"It has no signals yet. {TOO_SHORT}")
        sightings = [
            Sighting(day, opens=p_value < rule.alpha and p_value <= cutoffs[day], holds=p_value < rule.alpha)
            for day, p_value in zip(signals.reports.days.tolist(), signals.p_values.tolist(), strict=True)
        ]
        track, beginnings = follow(each.track, sightings)
        look.keep(signals.region, signals.series, moved_on(track, signals.reports, common_day))
        look.findings += [_finding(signals, row, version) for row in beginnings]
    look.findings.sort(key=lambda finding: finding.figures["p_value"])
    return look


def benjamini_hochberg(p_values: Array, tests: int, false_share: float) -> float:
    """Give the largest p-value that passes, or −1. Those of the `tests` that are not given count as 1."""
    ordered = np.sort(p_values)
    passing = ordered[ordered <= false_share * np.arange(1, len(ordered) + 1) / tests]
    return float(passing[-1]) if len(passing) else -1.0


def _cutoffs(watched: Sequence[Signals], false_share: float) -> dict[int, float]:
    """Give each day's cutoff.

    Every series counts as a test on each, so that one which reports late is judged as strictly.
    """
    by_day = defaultdict(list)
    for signals in watched:
        for day, p_value in zip(signals.reports.days.tolist(), signals.p_values.tolist(), strict=True):
            by_day[day].append(p_value)
    return {day: benjamini_hochberg(np.array(own), len(watched), false_share) for day, own in by_day.items()}


def _finding(signals: Signals, row: int, version: Version) -> Finding:
    reports, day = signals.reports, int(signals.reports.days[row])
    observed, expected, threshold = (float(own[row]) for own in (reports.values, signals.expected, signals.thresholds))
    when = report_time(reports.kind, day, int(reports.spans[row]))
    so_far, by_now = (" so far", " by now") if signals.completeness[row] < _COMPLETE else ("", "")
    text = (
        f"{place(signals.region, version)}: {signals.series} was unusually high {when}, "
        f"at {exactly(observed)}{so_far} "
        f"where about {roughly(expected)} was expected{by_now} and up to {roughly(threshold)} is usual "
        f"{from_data(version)}."
    )
    if (since := int(signals.episode_starts[row])) not in (NO_EPISODE, day):
        text += f" It has been unusual since {date.fromordinal(since)}."
    figures = {"observed": observed, "expected": expected, "threshold": threshold}
    figures["p_value"] = float(signals.p_values[row])
    return Finding("alert.signal", signals.region, date.fromordinal(day), text, {"series": signals.series, **figures})
