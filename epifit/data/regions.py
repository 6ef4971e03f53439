"""A region is found by any of its names. Those of Italy's territories are built in."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from epifit.support.errors import InputError, quote, suggest

NATION = "Italia"


@dataclass(frozen=True)
class Territory:
    name: str
    code: int
    population: int
    aliases: tuple[str, ...] = ()


# Residents on 1 January 2020, by Istat. They are not read from Protezione Civile's population file,
# which lacks Lombardia's ages 0 to 4.
REGIONS = (
    Territory("Piemonte", 1, 4_311_217, ("Piedmont",)),
    Territory("Valle d'Aosta", 2, 125_034, ("Aosta Valley", "Vallée d'Aoste", "Val d'Aosta")),
    Territory("Lombardia", 3, 10_027_602, ("Lombardy",)),
    Territory("Veneto", 5, 4_879_133),
    Territory("Friuli Venezia Giulia", 6, 1_206_216, ("Friuli V. G.", "Friuli")),
    Territory("Liguria", 7, 1_524_826),
    Territory("Emilia-Romagna", 8, 4_464_119),
    Territory("Toscana", 9, 3_692_555, ("Tuscany",)),
    Territory("Umbria", 10, 870_165),
    Territory("Marche", 11, 1_512_672, ("The Marches", "Marches")),
    Territory("Lazio", 12, 5_755_700, ("Latium",)),
    Territory("Abruzzo", 13, 1_293_941),
    Territory("Molise", 14, 300_516),
    Territory("Campania", 15, 5_712_143),
    Territory("Puglia", 16, 3_953_305, ("Apulia",)),
    Territory("Basilicata", 17, 553_254),
    Territory("Calabria", 18, 1_894_110),
    Territory("Sicilia", 19, 4_875_290, ("Sicily",)),
    Territory("Sardegna", 20, 1_611_621, ("Sardinia",)),
    Territory(
        "P.A. Bolzano", 21, 532_644, ("Bolzano", "Provincia Autonoma di Bolzano", "South Tyrol", "Alto Adige", "Bozen")
    ),
    Territory("P.A. Trento", 22, 545_425, ("Trento", "Provincia Autonoma di Trento", "Trentino")),
)
TERRITORIES = (*REGIONS, Territory(NATION, 0, sum(region.population for region in REGIONS), ("Italy", "ITA", "IT")))


@lru_cache(maxsize=20_000)
def fold(text: str) -> str:
    """Give the letters and digits of a name, without case or accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


_BY_NAME = {fold(name): place for place in TERRITORIES for name in (place.name, *place.aliases)}
_BY_CODE = {f"{place.code:{width}}": place for place in REGIONS for width in ("d", "02d")}


def territory(name: str) -> Territory | None:
    return _BY_NAME.get(fold(name))


def territory_by_code(code: str) -> Territory | None:
    return _BY_CODE.get(code.strip())


def same_place(name: str) -> str:
    """Give a key that a region's different spellings share."""
    place = territory(name)
    return (place.name if place else name).casefold()


def find_region(
    given: str | None, regions: Collection[str], field: str = "region", codes: Mapping[str, str] = {}
) -> str:
    """Give the name, as the dataset spells it, of the region that the user means."""
    if given is None:
        if len(regions) == 1:
            return next(iter(regions))
        raise InputError(field, f"The dataset has {len(regions)} regions, so one must be named.", suggest("", regions))
    if given in regions:
        return given
    key = fold(given)
    if len(alike := [region for region in regions if key and fold(region) == key]) == 1:
        return alike[0]
    if len(coded := [region for region, code in codes.items() if key and fold(code) == key and region in regions]) == 1:
        return coded[0]
    place = territory(given) or territory_by_code(given)
    for region in (region for region in regions if place and territory(region) is place):
        return region
    if key in ("4", "04", "trentinoaltoadige") and "P.A. Trento" in regions:
        raise InputError(
            field, "Trentino-Alto Adige is reported as two provinces.", "Choose 'P.A. Trento' or 'P.A. Bolzano'."
        )
    raise InputError(field, f"The dataset has no region {quote(given)}.", suggest(given, regions))


def chosen_regions(given: Sequence[str] | None, known: list[str]) -> list[str]:
    """Find regions among a source's names, before its data have been pulled."""
    if given is None:
        return [find_region(None, known, "regions")]
    return known if given == "all" else list(dict.fromkeys(find_region(name, known, "regions") for name in given))
