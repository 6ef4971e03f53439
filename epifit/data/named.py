"""Named data are a file, or a dataset that some store holds.

The library knows no store. A package that has one registers a `Finder` under the entry point `epifit.datasets`, as
`service` does in pyproject.toml.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from importlib.metadata import entry_points
from pathlib import Path

from epifit.data.dataset import Dataset
from epifit.data.io.dpc import CREDIT, FILES, read_dpc
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.reader import read_dataset
from epifit.support.errors import InputError, quote
from epifit.support.limits import Limits
from epifit.support.notices import Notice

FINDERS = "epifit.datasets"
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".json", ".xlsx", ".xls")


@dataclass(frozen=True)
class NamedData:
    name: str
    version: str
    data: Dataset
    warnings: tuple[Notice, ...] = ()  # that every result from it must carry, such as that it is stale
    credit: str | None = None
    disease: str | None = None
    excluded_seasons: tuple[date, ...] = ()  # a day in each that its levels leave out

    @classmethod
    def of(cls, data: Dataset, name: str = "data") -> "NamedData":
        """Name data that no store holds."""
        return cls(name, data.version, data)

    @property
    def credit_line(self) -> str:
        return credit_line(self.name, self.credit)


def credit_line(name: str, credit: str | None) -> str:
    """Word the credit for a chart or a report. Data that nobody is credited for go by their name."""
    return f"Data: {(credit or name).rstrip('.')}."


# Given a name, the dataset to look in if that is a region's, and any pinned version, it gives the data and that region.
Finder = Callable[[str, str, str | None], tuple[NamedData, str | None]]


def is_path(target: str) -> bool:
    return Path(target).is_file() or target.lower().endswith(_FILE_ENDINGS) or "/" in target


def from_path(path: Path, options: ReadOptions, limits: Limits) -> NamedData:
    """Read a file, or a folder that is laid out as Protezione Civile's repository is."""
    try:
        if path.is_dir():
            data = read_dpc({name: (path / name).read_bytes() for name in FILES}, limits)
        else:
            data = read_dataset(path.read_bytes(), options, limits)
    except OSError as error:
        raise bad_file(f"{quote(error.filename, 300)} cannot be read: {error.strerror}.", "Check the path.") from None
    return NamedData(path.name or "folder", data.version, data, credit=CREDIT if path.is_dir() else None)


def from_name(name: str, within: str, pinned: str | None) -> tuple[NamedData, str | None]:
    """Give the stored dataset of that name, or else the dataset `within` and the region of that name."""
    registered = next(iter(entry_points(group=FINDERS)), None)
    if registered is None:
        cause = f"{quote(name)} is no file, and no store of datasets is registered to look it up in."
        raise InputError("source", cause, "Install epifit again with pip, or give a file or a DataFrame.")
    find: Finder = registered.load()
    return find(name, within, pinned)
