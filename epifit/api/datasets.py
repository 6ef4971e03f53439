"""`read` gives a `Dataset`, which every other function takes in place of a file."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from epifit.api.keywords import Date, ReadKeywords, documented
from epifit.api.results import Summary, in_python
from epifit.data.frames import long_table
from epifit.data.io.dataframes import Frame, read_frame
from epifit.data.io.options import read_options
from epifit.data.kinds import Kind
from epifit.data.named import NamedData, from_name, from_path
from epifit.data.named import is_path as is_path
from epifit.data.snapshot import Snapshot
from epifit.reporting.bulletin.schemas import BulletinQuestion
from epifit.scenarios.demo import demo_dataset
from epifit.support.advice import as_keyword
from epifit.support.errors import InputError, quote
from epifit.support.limits import limits_in_force
from epifit.support.notices import Notice


class Dataset:
    """It holds the reports of every region, with their revisions. `epifit.read` makes one."""

    def __init__(self, source: NamedData) -> None:
        self._source = source

    @property
    def regions(self) -> list[str]:
        """Name the regions."""
        return list(self._source.data.regions)

    @property
    def series(self) -> dict[str, Kind]:
        """Give the kind of each series."""
        return {each.name: each.kind for each in self._source.data.series}

    @property
    def version(self) -> str:
        """Give a name that depends on the observations alone."""
        return self._source.version

    @property
    def warnings(self) -> list[Notice]:
        """Give what was assumed in reading the data, and what is odd in them."""
        return [*self._source.warnings, *self._source.data.notes]

    def observations(self, *, end: Date | None = None, as_of: Date | None = None) -> pd.DataFrame:
        """Give the `date`, `region`, `series` and `value` of each report up to `end`, as it stood on `as_of`."""
        with in_python():
            asked = BulletinQuestion.model_validate({"end": end, "as_of": as_of})
        regions = list(Snapshot(self._source.data, asked.end or date.max, asked.as_of).regions())
        if not regions:
            raise InputError("end" if end else "as_of", "There was no report by then.", "Choose a later day.")
        return long_table([(each.region, *named) for each in regions for named in each.with_covariates.items()])

    def summary(self) -> Summary:
        """Say what the data hold and how they were read."""
        series = (f"{each.name}: {each.kind}, by {each.period}" for each in self._source.data.series)
        return Summary.of([repr(self)[1:-1], *series], self.warnings)

    def __repr__(self) -> str:
        data = self._source.data
        first = min(each.start for each in data.regions.values())
        return f"<Dataset {self._source.name}: {len(data.regions)} region(s), from {first} to {data.end}>"


Data = Dataset | str | os.PathLike[str] | Frame


@documented
def read(source: Data, /, **options: Unpack[ReadKeywords]) -> Dataset:
    """Read a file, a DataFrame or a Series, or open a stored dataset by its name. The keywords are an upload's."""
    with in_python(as_keyword):
        return Dataset(whole_dataset(source, options))


def whole_dataset(source: Data, read: Mapping[str, Any] | None, pinned: str | None = None) -> NamedData:
    found, region = opened(source, read, pinned=pinned)
    if region:
        raise InputError("source", f"{quote(region)} is no file or dataset.", "Give a whole dataset.")
    return found


def opened(
    source: Data, read: Mapping[str, Any] | None, within: str = "dpc", pinned: str | None = None
) -> tuple[NamedData, str | None]:
    """Give the data, and the region if that is what `source` names."""
    if isinstance(source, Dataset):
        if read:
            raise InputError("read", "These data have been read already.", "Give the options to epifit.read.")
        found = source._source
    elif isinstance(source, pd.DataFrame | pd.Series):
        found = NamedData.of(read_frame(source, read or {}, limits_in_force()), "dataframe")
    elif not isinstance(source, str | os.PathLike):
        remedy = "Give a file's path, a DataFrame, or a dataset's name."
        raise InputError("source", f"A {type(source).__name__} cannot be read as data.", remedy)
    elif source == "demo":
        found = NamedData.of(demo_dataset(), "demo")
    elif isinstance(source, str) and not is_path(source) and not Path(source).is_dir():
        return from_name(source, within, pinned)
    else:
        found = from_path(Path(source), read_options(read or {}), limits_in_force())
    if pinned not in (None, found.version):
        raise InputError("data_version", f"These data are version {found.version}.", "Leave it out.")
    return found, None
