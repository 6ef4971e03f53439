"""Data call the places of the built-in outlines by these other names and codes."""

from collections.abc import Collection, Mapping

import numpy as np

UNITED_KINGDOM = ("United Kingdom", "GB", "UK", "GBR", "United Kingdom of Great Britain and Northern Ireland")

# By the outline's name: its codes in ISO 3166, any that the EU uses instead, and its other English names.
_EUROPE = {
    "Albania": "AL, ALB",
    "Åland Islands": "AX, ALA, Åland",
    "Andorra": "AD, AND",
    "Armenia": "AM, ARM",
    "Austria": "AUT",
    "Belarus": "BY, BLR",
    "Belgium": "BEL",
    "Bosnia and Herzegovina": "BA, BIH, Bosnia-Herzegovina",
    "Bulgaria": "BGR",
    "Croatia": "HRV",
    "Cyprus": "CYP",
    "Czechia": "CZE, Czech Republic",
    "Denmark": "DNK",
    "Estonia": "EST",
    "Faroe Islands": "FO, FRO, Faroes, Faeroe Islands",
    "Finland": "FIN",
    "France": "FRA",
    "Georgia": "GE, GEO",
    "Germany": "DEU",
    "Gibraltar": "GI, GIB",
    "Greece": "GRC, EL",
    "Guernsey": "GG, GGY",
    "Holy See (Vatican City State)": "VA, VAT, Holy See, Vatican, Vatican City",
    "Hungary": "HUN",
    "Iceland": "ISL",
    "Ireland": "IRL, Republic of Ireland",
    "Isle of Man": "IM, IMN",
    "Italy": "ITA",
    "Jersey": "JE, JEY",
    "Kosovo": "XK, XKX",
    "Latvia": "LVA",
    "Liechtenstein": "LIE",
    "Lithuania": "LTU",
    "Luxembourg": "LUX",
    "Macedonia": "MK, MKD, North Macedonia, Republic of North Macedonia",
    "Malta": "MLT",
    "Moldova, Republic of": "MD, MDA, Moldova, Republic of Moldova",
    "Monaco": "MC, MCO",
    "Montenegro": "ME, MNE",
    "Netherlands": "NLD, The Netherlands, Netherlands (Kingdom of the)",
    "Norway": "NOR",
    "Poland": "POL",
    "Portugal": "PRT",
    "Romania": "ROU",
    "San Marino": "SM, SMR",
    "Serbia": "RS, SRB",
    "Slovakia": "SVK, Slovak Republic",
    "Slovenia": "SVN",
    "Spain": "ESP",
    "Sweden": "SWE",
    "Switzerland": "CHE",
    "Syrian Arab Republic": "SY, SYR, Syria",
    "Turkey": "TR, TUR, Türkiye",
    "Ukraine": "UA, UKR",
}
_FIPS = {
    "AL": 1, "AK": 2, "AZ": 4, "AR": 5, "CA": 6, "CO": 8, "CT": 9, "DE": 10, "DC": 11, "FL": 12, "GA": 13, "HI": 15,
    "ID": 16, "IL": 17, "IN": 18, "IA": 19, "KS": 20, "KY": 21, "LA": 22, "ME": 23, "MD": 24, "MA": 25, "MI": 26,
    "MN": 27, "MS": 28, "MO": 29, "MT": 30, "NE": 31, "NV": 32, "NH": 33, "NJ": 34, "NM": 35, "NY": 36, "NC": 37,
    "ND": 38, "OH": 39, "OK": 40, "OR": 41, "PA": 42, "RI": 44, "SC": 45, "SD": 46, "TN": 47, "TX": 48, "UT": 49,
    "VT": 50, "VA": 51, "WA": 53, "WV": 54, "WI": 55, "WY": 56, "AS": 60, "GU": 66, "MP": 69, "PR": 72, "VI": 78,
}  # fmt: skip
_NATION = 0  # as files that also have the whole country number it
_FIPS_DIGITS = 2
_LEAST_CODES = 4


def names_of(outlines: str, properties: Mapping[str, str]) -> list[str]:
    """List all that a feature of those built-in outlines goes by, with its own name first."""
    names = [properties[each] for each in ("name", "code") if each in properties]
    if outlines == "us-states":
        return [*names, str(_FIPS[properties["code"]])]
    others = _EUROPE.get(properties.get("name", "")) if outlines == "europe" else None
    return [*names, *others.split(", ")] if others else names


def are_fips_codes(numbers: Collection[str]) -> bool:
    """Say whether those are US states' codes. Any country numbers its regions, but without the gaps that these have."""
    if any(len(number) > _FIPS_DIGITS for number in numbers):
        return False
    codes = sorted({int(number) for number in numbers} - {_NATION})
    are_evenly_spaced = len(set(np.diff(codes))) == 1
    return set(codes) <= set(_FIPS.values()) and len(codes) >= _LEAST_CODES and not are_evenly_spaced
