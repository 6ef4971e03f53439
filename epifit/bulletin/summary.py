"""The sentences that open a bulletin: what is unusual, the season's level, where it is heading, and the data's age."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from statistics import median_low

from epifit.bulletin.legends import LEVELS, MOST_NAMED, TRENDS
from epifit.bulletin.standing import Standing
from epifit.bulletin.table import likelihood_of, range_of
from epifit.outputs import words
from epifit.schemas.bulletins import Figures
from epifit.schemas.surveillance import USUAL_ALPHA
from epifit.support.lists import listing

_WORTH_A_WORD = 0.2  # false alarms that are expected over all regions
_PEAKS = {
    "passed": "probably past",
    "now": "probably just reached",
    "ahead": "still to come",
    "later": "not in sight",
    "unclear": "not clear",
}


def summary_of(standing: Standing) -> list[str]:
    """A paragraph for each question. Old data say so before all else."""
    lead = standing.lead if standing.lead and not (standing.parts and standing.is_behind(standing.lead)) else None
    subject = f"{lead.name} as a whole" if lead and standing.parts else None
    paragraphs = [
        [_lead_signal(lead, subject) if lead else "", _signals(standing.current)],
        [_lead_level(lead, subject) if lead else "", _levels(standing.current, lead), _records(standing, lead)],
        [_lead_trend(lead, subject) if lead else "", _trends(standing.current)],
        [_lead_peak(lead, subject) if lead else "", _peaks(standing.current)],
    ]
    age = [_age(standing), _left_out(standing)]
    paragraphs = [age, *paragraphs] if standing.is_old else [*paragraphs, age]
    if standing.pending:
        done, regions = len(standing.figures), len(standing.edition.regions)
        paragraphs.insert(0, [f"Only {done:,} of the {regions:,} regions are worked out so far, and counted here."])
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def _lead_signal(lead: Figures, subject: str | None) -> str:
    if lead.observed is None or lead.date is None:
        return ""
    report = f"{words.number(lead.observed)} for {words.period_to(lead.date, lead.period)}"
    if lead.days_missing:
        report += f", with {words.counted(lead.days_missing, 'missing day')} filled in"
    if lead.nowcast is not None:
        report += f", or about {words.number(lead.nowcast)} once complete"
    opening = f"{subject} reported {report}." if subject else f"The last report is {report}."
    if lead.unusual is None or lead.signal_date is None:
        return f"{opening} There are too few earlier reports to say whether that is unusual."
    if not lead.unusual:
        return f"{opening} That is within what its earlier reports led one to expect."
    if lead.reports_judged > 1:
        return f"{opening} The report of {words.day(lead.signal_date)} is unusually high."
    return f"{opening} That is unusually high: no more than {words.number(lead.threshold or 0)} was expected."


def _signals(regions: Sequence[Figures]) -> str:
    judged = [each for each in regions if each.unusual is not None]
    if not judged:
        return "There are too few earlier reports to say whether any region is unusual." if regions else ""
    unusual = sorted((each for each in judged if each.unusual), key=lambda each: each.p_value or 0)
    among = words.counted(len(judged), "region") + (" with enough history" if len(judged) < len(regions) else "")
    if not unusual:
        return f"Of {among}, none has an unusually high report."
    names = listing([each.name for each in unusual], MOST_NAMED)
    sentence = f"Reports are unusually high in {len(unusual):,} of {among}: {names}."
    by_chance = sum(1 - (1 - USUAL_ALPHA) ** each.reports_judged for each in judged)
    if by_chance < _WORTH_A_WORD:
        return sentence
    return f"{sentence} About {by_chance:,.{0 if by_chance >= 1 else 1}f} would be marked by chance alone."


def _lead_level(lead: Figures, subject: str | None) -> str:
    if lead.level is None:
        return ""
    place = "below the epidemic threshold" if lead.level == "baseline" else f"at the {_level(lead.level)} level"
    return f"{subject or 'The season'} is {place}."


def _level(key: str) -> str:
    return LEVELS[key].label.lower()


def _levels(regions: Sequence[Figures], lead: Figures | None) -> str:
    counts = Counter[str](each.level for each in regions if each.level)
    if counts:
        by_level = {_level(key): counts[key] for key in reversed(LEVELS)}
        return f"The level is {_shares(by_level | {'not known': len(regions) - counts.total()})}."
    reasons = Counter(each.level_reason for each in (*regions, lead) if each and each.level_reason)
    if not reasons or (lead and lead.level):
        return ""
    return f"The season's level cannot be given. {reasons.most_common(1)[0][0]}"


def _records(standing: Standing, lead: Figures | None) -> str:
    """A report can be the highest yet and no surprise, which matters most where levels cannot be given."""
    count = sum(each.highest for each in standing.current)
    places = [f"for {lead.name} as a whole"] if lead and lead.highest and standing.parts else []
    places += [f"in {words.counted(count, 'region')}"] if count else []
    if places:
        return f"The last report is the highest in these data {', and '.join(places)}."
    return "The last report is the highest in these data." if lead and lead.highest else ""


def _lead_trend(lead: Figures, subject: str | None) -> str:
    if lead.trend is None or lead.next_date is None:
        return f"{subject or 'It'} cannot be forecast. {lead.reason}"
    if lead.trend == "unclear":
        rise, fall = words.chance(lead.rising or 0), words.chance(lead.falling or 0)
        heading = f"{subject or 'It'} has no clear trend: a rise is {rise} likely, and a fall {fall}."
    else:
        heading = f"{subject or 'It'} is probably {lead.trend} ({likelihood_of(lead, lead.trend)})."
    return f"{heading} The forecast for {words.period_to(lead.next_date, lead.period)} is {range_of(lead)} (90% range)."


def _trends(regions: Sequence[Figures]) -> str:
    counts = Counter[str](each.trend for each in regions if each.trend)
    if not counts:
        return ""
    return f"The trend is {_shares({key: counts[key] for key in TRENDS})}."


def _lead_peak(lead: Figures, subject: str | None) -> str:
    peak = f"For {subject}, the peak" if subject else "The peak"
    if lead.peak_date is None:
        return f"{peak} cannot be told, since no wave stands out." if lead.peak else ""
    when = words.period_to(lead.peak_date, lead.period)
    likely = f"({words.chance(lead.peak_passed or 0)} likely)"
    if lead.peak == "now":
        return f"{peak} was probably reached with the last report {likely}."
    if lead.peak == "passed":
        return f"{peak} has probably passed, in {when} {likely}."
    if lead.peak_earliest is None or lead.peak_latest is None:
        return f"{peak} is not in sight, and may come after {when}."
    earliest, latest = (words.period(each, lead.period) for each in (lead.peak_earliest, lead.peak_latest))
    return f"{peak} is expected around {when} (90% range: {earliest} to {latest})."


def _peaks(regions: Sequence[Figures]) -> str:
    counts = Counter[str](each.peak for each in regions if each.peak)
    if not counts:
        return ""
    sentence = f"The peak is {_shares({text: counts[state] for state, text in _PEAKS.items()})}."
    ahead = [each for each in regions if each.peak == "ahead"]
    if not ahead:
        return sentence
    middle = median_low(each.peak_date or date.min for each in ahead)
    typical = "The typical date" if len(ahead) == counts.total() else "Where it is to come, the typical date"
    return f"{sentence} {typical} is {words.period(middle, ahead[0].period)}."


def _shares(counts: Mapping[str, int]) -> str:
    """As in "high in 3 regions, medium in 10 and baseline in 2"."""
    (first, count), *others = ((text, count) for text, count in counts.items() if count)
    parts = [f"{first} in {words.counted(count, 'region')}", *(f"{text} in {count:,}" for text, count in others)]
    return listing(parts, len(parts))


def _age(standing: Standing) -> str:
    days, last_day = (standing.today - standing.day).days, words.day(standing.day)
    if days < 0:
        return f"The data run to {last_day}, which has not come yet. Check their dates."
    if standing.is_old:
        return f"The data are stale: they end on {last_day}, {words.age(days)} ago. All that follows is as of then."
    return f"The data run to {last_day}" + (f", {words.age(days)} ago." if days else ".")


def _left_out(standing: Standing) -> str:
    groups = {
        "with no recent report": [each for each in standing.figures if standing.parts and standing.is_behind(each)],
        "that cannot be forecast": [each for each in standing.current if each.reason],
    }
    return " ".join(
        f"There {'is' if len(regions) == 1 else 'are'} {words.counted(len(regions), 'region')} {what}: "
        f"{listing([each.name for each in regions], MOST_NAMED)}."
        for what, regions in groups.items()
        if regions
    )
