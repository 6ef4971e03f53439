"""This module holds the diseases whose generation interval can be had by name. Only Rt and scenarios depend on it.

Where no generation interval has been measured, the serial interval stands in for it: the days between the onsets of
a case and of those that it infected. The two have the same mean.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from epifit.support.errors import quote

DiseaseName = Literal["covid-19", "influenza", "rsv", "measles", "ebola"]


@dataclass(frozen=True)
class Disease:
    title: str
    mean_days: float
    sd_days: float
    source: str


DISEASES: dict[DiseaseName, Disease] = {
    "covid-19": Disease("COVID-19", 5, 2.9, "Ferretti and others, 2020; Nishiura and others, 2020"),
    "influenza": Disease("influenza", 3.6, 1.6, "Cowling and others, 2009"),
    "rsv": Disease("RSV", 7.5, 2.1, "Vink and others, 2014"),
    "measles": Disease("measles", 14.9, 3.9, "Groendyke and others, 2011"),
    "ebola": Disease("Ebola", 15.3, 9.3, "WHO Ebola Response Team, 2014"),
}
USUAL_DISEASE = DISEASES["covid-19"]

_OTHER_NAMES = {"flu": "influenza", "covid": "covid-19", "covid19": "covid-19"}


def disease_named(given: Any) -> DiseaseName:
    spelt = str(given).strip().lower()
    for name in DISEASES:
        if name == _OTHER_NAMES.get(spelt, spelt):
            return name
    raise ValueError(
        f"There is no disease {quote(given)} among {', '.join(DISEASES)}. "
        "For another, give a calibration its own options.generation_interval"
    )


KnownDisease = Annotated[DiseaseName, BeforeValidator(disease_named)]
