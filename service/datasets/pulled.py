"""From a source's files to a dataset, and telling a whole copy from one that was cut short."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epifit.data.appending import joined
from epifit.data.dataset import Dataset, History
from epifit.data.readers.dpc import FILES, read_dpc
from epifit.data.readers.options import bad_file
from epifit.data.readers.reader import read_dataset
from epifit.data.series import Series
from epifit.errors import InputError
from epifit.limits import Limits
from service.datasets.store import DPC
from service.sources.listing import Source

_REMEDY = (
    "Check that the source holds whole files, and refresh again. "
    "If the days were withdrawn on purpose, refresh with accept_shorter=true."
)
_ORDINARY_SHARE = 0.1  # of a weekly source's regions, whose last report can be withdrawn at once
_LEAST_KEPT = 0.98  # of the reports


def read_source(source: Source, contents: Sequence[bytes], limits: Limits) -> Dataset:
    if source.name == DPC:
        return read_dpc(dict(zip(FILES, contents, strict=True)), limits)
    parts = []
    for file, content in zip(source.files, contents, strict=True):
        try:
            parts.append(read_dataset(content, file.options, limits))
        except InputError as error:
            raise bad_file(
                f"{file.label} is broken. {error.cause}", f"{error.remedy} Options go in EPIFIT_SOURCES."
            ) from None
    whole, people = joined(parts), source.populations
    codes = {region: code for part in parts for region, code in part.reading.codes.items()}
    notes = list(dict.fromkeys(note for part in parts for note in part.reading.notes))
    histories = {
        region: History(each.logs, people.get(region) or people.get(codes.get(region, "")) or each.population)
        for region, each in whole.histories.items()
    }
    return replace(
        whole, histories=histories, reading=whole.reading.model_copy(update={"codes": codes, "notes": notes})
    )


def check_not_shorter(new: Dataset, held: Dataset) -> None:
    """A file that is cut at the end of a line parses well, and shows only beside the version before it."""
    withdrawn = 0
    for region, old in held.regions.items():
        if (series := new.regions.get(region)) is None:
            raise bad_file(f"The source no longer has {region}, so the file seems truncated.", _REMEDY)
        withdrawn += series.end < old.end
        ordinary = (
            old.step != "day" and new.end >= held.end and withdrawn <= max(_ORDINARY_SHARE * len(held.regions), 1)
        )
        if series.start > old.start or (series.end < old.end and not ordinary):
            raise bad_file(
                f"The source has {region} from {series.start} to {series.end}, but we hold {old.start} to {old.end}, "
                "so the file seems truncated.",
                _REMEDY,
            )
    now, before = (sum(map(_reports, each.regions.values())) for each in (new, held))
    if now + withdrawn < _LEAST_KEPT * before:
        raise bad_file(
            f"The source has {now:,} reports where we hold {before:,}, so the file seems truncated.", _REMEDY
        )


def _reports(series: Series) -> int:
    return len(np.unique(np.concatenate([reports.days for reports in series.reports.values()])))
