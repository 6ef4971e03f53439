"""The built-in sources, and those in the operator's TOML file. No request can add or change one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NoReturn

from epifit.data.diseases import DiseaseName, disease_named
from epifit.data.io.dpc import CREDIT, FILES
from epifit.data.io.options import ReadOptions, read_options
from epifit.support.errors import InputError, suggest
from service.sources import labels, populations
from service.support.addresses import NAME_PATTERN, check_address
from service.support.operator_files import read_toml

_GITHUB = "https://raw.githubusercontent.com"
_OWN_KEYS = ("files", "credit", "disease", "populations", "labels")

BUILT_IN: dict[str, dict[str, Any]] = {
    "us-flu": {
        "files": [f"{_GITHUB}/cdcepi/FluSight-forecast-hub/main/target-data/target-hospital-admissions.csv"],
        "credit": "The CDC's National Healthcare Safety Network, through its FluSight forecast hub",
        "columns": {"admissions": "value", "region": "location_name", "code": "location"},
        "kinds": {"admissions": "count"},
        "disease": "influenza",
        "populations": populations.US,
    },
    "europe-ili": {
        "files": [
            f"{_GITHUB}/european-modelling-hubs/RespiCast-SyndromicIndicators/main/target-data/latest-ILI_incidence.csv"
        ],
        "credit": (
            "The ECDC's ERVISS and the WHO's FluID, through RespiCast. Finland, Luxembourg and Malta report per "
            "100,000 consultations, and the other countries per 100,000 people"
        ),
        "columns": {"ili": "value"},
        "kinds": {"ili": "rate"},
        "decimal": "point",
        "disease": "influenza",
        "populations": populations.EUROPE,
        "labels": labels.EUROPE,
    },
    "dpc-provinces": {"credit": CREDIT, "disease": "covid-19", "populations": populations.PROVINCES},
}
_PROVINCES = "dati-province/dpc-covid19-ita-province.csv"


@dataclass(frozen=True)
class File:
    address: str = field(repr=False)  # it may hold a password
    label: str
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Source:
    name: str
    files: tuple[File, ...]  # where two give a value for one day, the later stands
    credit: str | None
    populations: Mapping[str, int] = field(default_factory=dict)  # by code or name
    disease: DiseaseName | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # by region, where the files name it by a code


def is_url(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


@lru_cache(maxsize=8)
def listed(dpc_source: str, path: Path | None) -> dict[str, Source]:
    """Raises an InputError whose field is the key at fault."""
    dpc = dpc_source.rstrip("/") if is_url(dpc_source) else str(Path(dpc_source).expanduser().absolute())
    own = read_toml(path, "EPIFIT_SOURCES") if path else {}
    folder = path.expanduser().absolute().parent if path else Path()
    usual = BUILT_IN | {"dpc-provinces": BUILT_IN["dpc-provinces"] | {"files": [f"{dpc}/{_PROVINCES}"]}}
    found = {"dpc": Source("dpc", tuple(File(f"{dpc}/{each}", each) for each in FILES), CREDIT, disease="covid-19")}
    for name in usual | own:
        if name in ("dpc", "demo") or not re.fullmatch(NAME_PATTERN, name):
            _refuse(name, "It cannot name a source.", "Use letters, digits and hyphens, and neither dpc nor demo.")
        if not isinstance(own.get(name, {}), dict):
            _refuse(name, "It is no table.", f"Write [{name}], and its files below.")
        found[name] = _source(name, usual.get(name, {}) | own.get(name, {}), folder)
    return found


def _refuse(key: str, cause: str, remedy: str) -> NoReturn:
    raise InputError(f"EPIFIT_SOURCES: {key}", cause, remedy)


def _source(name: str, table: dict[str, Any], folder: Path) -> Source:
    files, credit, people = table.get("files"), table.get("credit"), table.get("populations", {})
    names = table.get("labels", {})
    shared = {key: value for key, value in table.items() if key not in _OWN_KEYS}
    _options(name, shared, _OWN_KEYS)
    if not files or not isinstance(files, list):
        _refuse(f"{name}.files", "It must be a list of URLs or paths.", 'Write files = ["https://…"].')
    if not isinstance(credit, str | None):
        _refuse(f"{name}.credit", "It must be text.", "Put it in quotes.")
    if not isinstance(people, dict) or not all(type(each) is int and each >= 0 for each in people.values()):
        _refuse(f"{name}.populations", "It must give a whole number for each region.", "Write { Ohio = 11883304 }.")
    if not isinstance(names, dict) or not all(isinstance(each, str) and each for each in names.values()):
        _refuse(f"{name}.labels", "It must give a text for each region.", 'Write { AT = "Austria" }.')
    read = tuple(_file(f"{name}.files.{k}", each, shared, folder) for k, each in enumerate(files))
    return Source(name, read, credit, people, _disease(f"{name}.disease", table.get("disease")), names)


def _disease(key: str, given: Any) -> DiseaseName | None:
    try:
        return None if given is None else disease_named(given)
    except ValueError as error:
        _refuse(key, f"{error}.", "Correct it, or leave it out.")


def _file(key: str, given: Any, shared: dict[str, Any], folder: Path) -> File:
    own = dict(given) if isinstance(given, dict) else {"url": given}
    address = own.pop("url", None) or own.pop("path", None)
    options = _options(key, shared | own, ("url", "path"))
    if not isinstance(address, str) or ("://" in address and not is_url(address)) or not address.isprintable():
        _refuse(key, "It has no HTTP address or path.", 'Write "https://…", or { url = "https://…" } with options.')
    if not is_url(address):
        return File(str(folder / Path(address).expanduser()), Path(address).name, options)
    try:
        check_address(address)
    except ValueError as error:
        _refuse(key, f"{error}.", "Correct it.")
    return File(
        address, re.split("[?#]", address)[0].partition("://")[2].partition("/")[2].rpartition("/")[2] or key, options
    )


def _options(key: str, given: dict[str, Any], others: tuple[str, ...]) -> ReadOptions:
    for name in given.keys() - ReadOptions.model_fields.keys():
        _refuse(f"{key}.{name}", "There is no such key here.", suggest(name, [*others, *ReadOptions.model_fields]))
    try:
        return read_options(given)
    except InputError as error:
        _refuse(f"{key}.{error.field}", error.cause, error.remedy)
    except TypeError:
        _refuse(key, "columns, kinds and where must be tables.", 'Write columns = { ili = "Header" }.')
