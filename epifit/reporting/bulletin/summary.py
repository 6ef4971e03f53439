"""These sentences open a bulletin: where things are worst, the level, what is unusual, the trend and the peak."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from statistics import median_low

from epifit.forecasts.schemas import LEVEL_NAMES
from epifit.reporting import words
from epifit.reporting.bulletin.cautions import on_verdicts
from epifit.reporting.bulletin.figures import PEOPLE
from epifit.reporting.bulletin.legends import LEVEL_TONES, MOST_NAMED, SCALE, TRENDS
from epifit.reporting.bulletin.rows import in_order, is_newly_unusual, likelihood_of, range_of
from epifit.reporting.bulletin.schemas import Figures
from epifit.reporting.bulletin.snapshot import BulletinSnapshot
from epifit.support.lists import listing
from epifit.surveillance.schemas import USUAL_ALPHA

_WORTH_A_WORD = 0.2  # false alarms that are expected over all regions
_PEAKS = {"passed": "past", "now": "just reached", "ahead": "still to come", "later": "not in sight"}
_MOST_LARGEST = 3  # regions that are named where none stands out
_HIGH_LEVELS = ("high", "very_high")


def summary_of(snapshot: BulletinSnapshot) -> list[str]:
    """Give a paragraph for each question. Old data say so before all else."""
    lead = snapshot.lead if snapshot.lead and not (snapshot.parts and snapshot.is_behind(snapshot.lead)) else None
    subject = f"{lead.name} as a whole" if lead and snapshot.parts else None
    regions = snapshot.current

    def of_lead(sentence: Callable[[Figures, str | None], str]) -> str:
        return sentence(lead, subject) if lead else ""

    cautions = partial(on_verdicts, lead, regions)
    paragraphs = [
        [of_lead(_lead_report), _worst(snapshot), _records(snapshot, lead)],
        [of_lead(_lead_level), _levels(regions, lead), cautions("level")],
        [of_lead(_lead_signal), _signals(regions), cautions("signal")],
        [of_lead(_lead_trend), _trends(regions), cautions("trend")],
        [of_lead(_lead_peak), _peaks(regions), cautions("peak")],
    ]
    age = [_age(snapshot), _left_out(snapshot)]
    paragraphs = [age, *paragraphs] if snapshot.is_old else [*paragraphs, age]
    if snapshot.pending:
        done, total = len(snapshot.figures), len(snapshot.request.regions)
        paragraphs.insert(0, [f"Only {done:,} of the {total:,} regions are worked out so far, and counted here."])
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def _lead_report(lead: Figures, subject: str | None) -> str:
    if lead.observed is None or lead.date is None:
        return ""
    report = f"{words.number(lead.observed)} for {words.period_to(lead.date, lead.period)}"
    if lead.days_missing:
        report += f", with {words.counted(lead.days_missing, 'missing day')} filled in"
    if lead.nowcast is not None:
        report += f", or about {words.number(lead.nowcast)} once complete"
    return f"{subject} reported {report}." if subject else f"The last report is {report}."


def _worst(snapshot: BulletinSnapshot) -> str:
    """Name the regions of the highest level. Where that says little, go by unusual reports, and then by size."""
    has_rates = any(each.rate is not None for each in snapshot.current)
    by_size = in_order(snapshot, snapshot.current, "rate" if has_rates else "observed", descending=True)
    by_size = [each for each in by_size if each.observed]
    if not by_size:
        return ""
    levels = {each.level for each in by_size} if snapshot.most_have_a_level else set()
    top_level = next((key for key in reversed(LEVEL_NAMES) if key in levels), None)
    unusual = [each for each in by_size if each.unusual and each.level != "baseline"]
    if top_level and (top_level in _HIGH_LEVELS or not unusual):
        worst = [each for each in by_size if each.level == top_level]
        return f"Things are worst in {_named(worst, has_rates)}, where the level is {_level(top_level)}."
    if unusual:
        return f"Things are worst in {_named(unusual, has_rates)}, where reports are unusually high."
    return f"Reports are highest in {_named(by_size[:_MOST_LARGEST], has_rates)}."


def _named(regions: Sequence[Figures], has_rates: bool) -> str:
    def with_its_figure(each: Figures) -> str:
        if has_rates and each.rate is not None:
            return f"{each.name} ({words.number(each.rate)} per {PEOPLE:,})"
        return f"{each.name} ({words.number(each.observed or 0)})"

    return listing(list(map(with_its_figure, regions)), MOST_NAMED)


def _lead_signal(lead: Figures, subject: str | None) -> str:
    if lead.observed is None:
        return ""
    report = f"The last report of {subject}" if subject else "The last report"
    if lead.unusual is None or lead.signal_date is None:
        return f"{report} has too few before it to say whether it is unusual."
    if not lead.unusual and (lead.level in _HIGH_LEVELS or lead.highest):
        return f"{report} is high, but in line with the {lead.period}s before it."
    if not lead.unusual:
        return f"{report} is not unusual."
    if lead.reports_judged > 1:
        sentence = f"For {subject}, the report" if subject else "The report"
        sentence += f" of {words.day(lead.signal_date)} is unusually high."
    else:
        sentence = f"{report} is unusually high: no more than {words.number(lead.threshold or 0)} was expected."
    if is_newly_unusual(lead) or lead.unusual_since is None:
        return f"{sentence} That is new."
    return f"{sentence} Reports have been unusual since {words.period(lead.unusual_since, lead.period)}."


def _signals(regions: Sequence[Figures]) -> str:
    judged = [each for each in regions if each.unusual is not None]
    if not judged:
        return "There are too few earlier reports to say whether any region is unusual." if regions else ""
    unusual = sorted((each for each in judged if each.unusual), key=lambda each: -(each.observed or 0))
    among = words.counted(len(judged), "region") + (" with enough history" if len(judged) < len(regions) else "")
    if not unusual:
        return f"Of {among}, none has an unusually high report."
    names = listing([each.name for each in unusual], MOST_NAMED)
    sentence = f"Reports are unusually high in {len(unusual):,} of {among}: {names}. {_new_ones(unusual)}"
    return " ".join(filter(None, [sentence, _by_chance(judged, unusual)]))


def _by_chance(judged: Sequence[Figures], unusual: Sequence[Figures]) -> str:
    """Say how many regions chance would mark, and which are unusual even among so many reports."""
    expected = sum(1 - (1 - USUAL_ALPHA) ** each.reports_judged for each in judged)
    if expected < _WORTH_A_WORD:
        return ""
    opening = f"Chance alone could mark about {max(round(expected), 1):,}"
    reports_judged = sum(each.reports_judged for each in judged)
    beyond_chance = [each.name for each in unusual if (each.p_value or 0) * reports_judged < USUAL_ALPHA]
    if not beyond_chance:
        return f"{opening}."
    if len(beyond_chance) == len(unusual):
        return f"{opening}, but not so far above the usual."
    return f"{opening}, but does not explain {listing(beyond_chance, MOST_NAMED)}."


def _new_ones(unusual: Sequence[Figures]) -> str:
    new = [each.name for each in unusual if is_newly_unusual(each)]
    if len(new) == len(unusual):
        return "That is new."
    return f"That is new in {listing(new, MOST_NAMED)}." if new else "That began earlier, and goes on."


def _lead_level(lead: Figures, subject: str | None) -> str:
    if lead.level is None:
        return ""
    place = (
        "at baseline, under the epidemic threshold"
        if lead.level == "baseline"
        else f"at the {_level(lead.level)} level"
    )
    return f"{subject or 'The season'} is {place}."


def _level(key: str) -> str:
    return LEVEL_TONES[key].label.lower()


def _levels(regions: Sequence[Figures], lead: Figures | None) -> str:
    counts = Counter[str](each.level for each in regions if each.level)
    if counts:
        by_level = {_level(key): counts[key] for key in reversed(LEVEL_TONES)}
        return f"The level is {_shares(by_level | {'not known': len(regions) - counts.total()})}. {SCALE}"
    if lead and lead.level:
        return SCALE
    reasons = Counter(each.level_reason for each in (*regions, lead) if each and each.level_reason)
    if not reasons:
        return ""
    return f"The season's level cannot be given. {reasons.most_common(1)[0][0]}"


def _records(snapshot: BulletinSnapshot, lead: Figures | None) -> str:
    """A report can be the highest yet and no surprise, which matters most where levels cannot be given."""
    count = sum(each.highest for each in snapshot.current)
    places = [f"for {lead.name} as a whole"] if lead and lead.highest and snapshot.parts else []
    places += [f"in {words.counted(count, 'region')}"] if count else []
    if places:
        return f"The last report is the highest in these data {', and '.join(places)}."
    return "The last report is the highest in these data." if lead and lead.highest else ""


def _lead_trend(lead: Figures, subject: str | None) -> str:
    if lead.trend is None or lead.next_date is None:
        return f"{subject or 'The series'} cannot be forecast. {lead.reason}"
    trend = f"For {subject}, the trend" if subject else "The trend"
    if lead.trend == "unclear":
        heading = f"{trend} is unclear."
    else:
        heading = f"{trend} is probably {lead.trend} ({likelihood_of(lead)})."
    return f"{heading} The forecast for {words.period_to(lead.next_date, lead.period)} is {range_of(lead)} (90% range)."


def _trends(regions: Sequence[Figures]) -> str:
    counts = Counter[str](each.trend for each in regions if each.trend)
    if not counts:
        return ""
    return f"The trend is {_shares({key: counts[key] for key in TRENDS})}."


def _lead_peak(lead: Figures, subject: str | None) -> str:
    peak = f"For {subject}, the peak" if subject else "The peak"
    if lead.peak_ahead is None:
        return f"{peak} cannot be told, since no wave stands out." if lead.peak else ""
    likely = f"{words.chance(_chance_of_peak(lead))} likely"
    if lead.peak_date is None:
        return f"{peak} is too close to call: it is {likely} to be still to come."
    when = words.period_to(lead.peak_date, lead.period)
    if lead.peak == "now":
        return f"{peak} was probably reached with the last report ({likely})."
    if lead.peak == "passed":
        return f"{peak} has probably passed, in {when} ({likely})."
    if lead.peak_earliest is None or lead.peak_latest is None:
        return f"{peak} is probably still to come ({likely}), and may come after {when}."
    earliest, latest = (words.period(each, lead.period) for each in (lead.peak_earliest, lead.peak_latest))
    return f"{peak} is probably still to come ({likely}), around {when} (90% range: {earliest} to {latest})."


def _chance_of_peak(figures: Figures) -> float:
    """Give the chance of what is said of it."""
    return (figures.peak_passed if figures.peak in ("now", "passed") else figures.peak_ahead) or 0


def _peaks(regions: Sequence[Figures]) -> str:
    forecast = [each for each in regions if each.peak]
    if not forecast:
        return ""
    counts = {f"probably {text}": sum(each.peak == state for each in forecast) for state, text in _PEAKS.items()}
    counts["too close to call"] = sum(each.peak == "unclear" and each.peak_ahead is not None for each in forecast)
    without_a_wave = len(forecast) - sum(counts.values())
    sentences = [f"The peak is {_shares(counts)}."] if any(counts.values()) else []
    if chances := [_chance_of_peak(each) for each in forecast if each.peak in _PEAKS]:
        least = words.chance(min(chances))
        sentences.append(f"Here, probably means {least} likely{'' if least.startswith('over') else ' or more'}.")
    if ahead := [each for each in forecast if each.peak == "ahead"]:
        middle = median_low(each.peak_date or date.min for each in ahead)
        sentences.append(f"Where it is to come, the typical date is {words.period(middle, ahead[0].period)}.")
    if without_a_wave:
        sentences.append(f"No wave stands out in {words.counted(without_a_wave, 'region')}.")
    return " ".join(sentences)


def _shares(counts: Mapping[str, int]) -> str:
    """Word the shares, as in "high in 3 regions, medium in 10 and baseline in 2"."""
    (first, count), *others = ((text, count) for text, count in counts.items() if count)
    parts = [f"{first} in {words.counted(count, 'region')}", *(f"{text} in {count:,}" for text, count in others)]
    return listing(parts)


def _age(snapshot: BulletinSnapshot) -> str:
    days, last_day = (snapshot.today - snapshot.day).days, words.day(snapshot.day)
    if days < 0:
        return f"The data run to {last_day}, which has not come yet. Check their dates."
    if snapshot.is_old:
        return f"The data are stale: they end on {last_day}, {words.age(days)} ago. All that follows is as of then."
    return f"The data run to {last_day}" + (f", {words.age(days)} ago." if days else ".")


def _left_out(snapshot: BulletinSnapshot) -> str:
    groups = {
        "with no recent report": [each for each in snapshot.figures if snapshot.parts and snapshot.is_behind(each)],
        "that cannot be forecast": [each for each in snapshot.current if each.reason],
    }
    return " ".join(
        f"There {'is' if len(regions) == 1 else 'are'} {words.counted(len(regions), 'region')} {what}: "
        f"{listing([each.name for each in regions], MOST_NAMED)}."
        for what, regions in groups.items()
        if regions
    )
