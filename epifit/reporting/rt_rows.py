"""A region's past reproduction number is given as rows, with one for each report."""

import numpy as np

from epifit.forecasters.auto.outcome import AutoOutcome
from epifit.reporting.tables import Row, dated_rows
from epifit.reproduction.figures import has_cases, rt_warnings
from epifit.reproduction.generation_interval import rate_of
from epifit.support.notices import Notice

RT_COLUMNS = ("region", "date", "series", "rt", "rt_lower", "rt_upper", "growth_rate")
ABOUT_THE_FUTURE = ("short_history", "long_horizon", "unprecedented_rise", "covariate_unused")


def rt_rows(outcome: AutoOutcome, series: str | None) -> tuple[list[Row], list[Notice]]:
    """Give the rows of that series, by default the leading one, and what a reader must know about them."""
    fitted = outcome.plan.fitted
    name = fitted.origin_of(series) if series and series in fitted.reports else series or outcome.lead
    if name not in outcome.marginals:
        return [], [Notice(code="reports_stopped", message=f"It has no recent reports of {series}.", series=series)]
    past, cleaned = outcome.rt_of(name), outcome.cleaned[name]
    days = cleaned.reports.days[
        (cleaned.reports.days > cleaned.last - len(past.mean)) & (cleaned.reports.days <= cleaned.last)
    ]
    rows = days - cleaned.last - 1
    columns = {
        "rt": past.median,
        "rt_lower": past.lower,
        "rt_upper": past.upper,
        "growth_rate": rate_of(past.mean, outcome.weights),
    }
    if (today := outcome.rt_indicators(name)).rt is not None:  # whose interval holds both readings of a leap
        columns["rt_lower"][-1], columns["rt_upper"][-1] = today.rt_lower, today.rt_upper
    had_cases = np.array([has_cases(cleaned.until(day)) for day in days.tolist()], bool)
    known = {column: np.where(had_cases, values[rows], np.nan) for column, values in columns.items()}
    place = {"region": fitted.region, "series": fitted.shown_as(name)}
    about_it = (each for each in outcome.warnings if each.series in (None, name, place["series"]))
    warnings = [
        *(each for each in about_it if each.code not in ABOUT_THE_FUTURE),
        *rt_warnings(cleaned, place["series"]),
    ]
    return [place | row for row in dated_rows(days, known)], list(dict.fromkeys(warnings))
