"""Public holidays come from the `holidays` package. It is imported late, since most jobs never need it."""

from datetime import date
from functools import cache, lru_cache
from typing import Annotated

from pydantic import AfterValidator, Field

from epifit.support.errors import quote


@cache
def checked_country(code: str) -> str:
    """Give an ISO 3166 code such as DE, or one with its subdivision such as DE-BY, in capitals, or a ValueError."""
    import holidays

    country, _, subdivision = code.upper().partition("-")
    known = holidays.list_supported_countries(include_aliases=True)
    if country not in known:
        raise ValueError(f"No holidays are known for {quote(code)}. Give a country's ISO code, such as DE or DE-BY")
    by_capitals = {each.upper(): each for each in known[country]}
    if subdivision and subdivision not in by_capitals:
        raise ValueError(f"{country} has no part {quote(subdivision)}. It has {', '.join(known[country]) or 'none'}")
    return f"{country}-{by_capitals[subdivision]}" if subdivision else country


Country = Annotated[str, Field(max_length=40), AfterValidator(checked_country)]


def holidays_in(code: str, years: range) -> dict[date, list[str]]:
    """Give the names of each holiday, in the country's own language whatever the machine's."""
    import holidays

    country, _, subdivision = code.partition("-")
    language = holidays.country_holidays(country).default_language
    found = holidays.country_holidays(country, subdiv=subdivision or None, years=years, language=language)
    return {day: found.get_list(day) for day in sorted(found)}


@lru_cache(maxsize=32)
def weekend_days(code: str, years: range) -> frozenset[date]:
    """Give the days of a country's weekend in those years. Many have Friday and Saturday, and some have moved it."""
    import holidays

    country, _, subdivision = code.partition("-")
    calendar = holidays.country_holidays(country, subdiv=subdivision or None)
    ordinals = range(date(years[0], 1, 1).toordinal(), date(years[-1], 12, 31).toordinal() + 1)
    return frozenset(filter(calendar.is_weekend, map(date.fromordinal, ordinals)))


def state_code(name: str) -> str | None:
    """Give the postal abbreviation of a US state or territory, such as OH for Ohio."""
    import holidays

    return dict(holidays.country_holidays("US").subdivisions_aliases).get(name)
