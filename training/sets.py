"""The network learns from these public sets. CONTRIBUTING.md says where each comes from, and in what columns."""

import csv
import json
from functools import cache

from epifit.data.dataset import Dataset
from epifit.data.io.dpc import FILES as DPC_FILES
from epifit.data.io.options import read_options
from epifit.data.io.reader import read_dataset
from training.real_data import dpc, shared_file

HUB_SETS = ("flusight", "influcast", "us_covid")  # weekly, with revisions
FORECAST_SETS = (*HUB_SETS, "first_wave")  # those with rounds and a reference's scores
SEASON_SETS = {  # with hhh4's scores a year ahead, by their folders
    "campylobacter": "campylobacter-germany",
    "norovirus": "norovirus-berlin",
    "dengue_cities": "dengue-sanjuan-iquitos",
    "dengue_thailand": "dengue-thailand",
    "chikungunya": "chikungunya-brazil",
    "cholera": "cholera-haiti",
}
PLACE_SETS = {"measles_germany": "measles-germany", "measles_us": "measles-us-2025"}  # by their folders
_COVARIATES = {"dengue_thailand": ("rainfall", "temperature", "humidity"), "cholera": ("rainfall",)}

# Each set's files. The first holds its reports.
FILES = {
    "dpc": [f"dpc/{path}" for path in DPC_FILES],
    **{
        name: [f"forecast-sets/{name}/{file}" for file in ("reports.csv", "set.json", "targets.csv")]
        for name in FORECAST_SETS
    },
    **{
        name: [f"season-sets/{folder}/{file}" for file in ("data.csv", "targets.csv")]
        for name, folder in SEASON_SETS.items()
    },
    **{
        name: [f"place-sets/{folder}/{file}" for file in ("data.csv", "targets.csv")]
        for name, folder in PLACE_SETS.items()
    },
    "us_ili": ["training/us-ili.csv"],
    "europe_ili": ["training/europe-ili.csv"],
    "provinces": ["dpc/dati-province/dpc-covid19-ita-province.csv"],
}


@cache
def published(name: str) -> Dataset:
    if name == "dpc":
        return dpc()
    options: dict[str, object] = {"decimal": "point"}
    if name in FORECAST_SETS:
        about = json.loads(shared_file(f"forecast-sets/{name}/set.json").read_text())
        options["kinds"] = {about["series"]: about["kind"]}
    if name in PLACE_SETS:
        options["series"] = "new_cases"
    if name in _COVARIATES:
        options["kinds"] = dict.fromkeys(_COVARIATES[name], "covariate")
    return read_dataset(shared_file(FILES[name][0]).read_bytes(), read_options(options))


def targets(name: str) -> list[dict[str, str]]:
    """Give the rows of a set's targets.csv."""
    return _rows(name, FILES[name][-1])


def peaks() -> list[dict[str, str]]:
    """Give each peak of FluSight's last season, with the ensemble's scores in each round before it."""
    return _rows("flusight", "forecast-sets/flusight/peaks.csv")


def _rows(name: str, path: str) -> list[dict[str, str]]:
    """Give the rows, with each region as the dataset names it."""
    with shared_file(path).open(newline="", encoding="utf-8") as file:
        return [row | {"region": published(name).find(row["region"])} for row in csv.DictReader(file)]
