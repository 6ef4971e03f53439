"""From a source's files to a dataset."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from epifit.data.appending import joined
from epifit.data.dataset import Dataset, History
from epifit.data.io.dpc import FILES, read_dpc
from epifit.data.io.options import bad_file
from epifit.data.io.reader import read_dataset
from epifit.data.regions import same_place
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from epifit.support.notices import Notice, merged
from service.datasets.store import DPC
from service.sources.listing import Source

FUTURE = "future_report"
ZONES_AHEAD = 1  # day by which a source's date can be ahead of that in UTC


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
    whole = joined(parts)
    codes = {region: code for part in parts for region, code in part.reading.codes.items()}
    notes = list(dict.fromkeys(note for part in parts for note in part.reading.notes))
    return replace(whole, reading=whole.reading.model_copy(update={"codes": codes, "notes": notes}))


def as_listed(dataset: Dataset, source: Source) -> Dataset:
    """With the operator's labels, and populations in place of any that the files give. Those go by name or code."""
    by_name = {same_place(name): people for name, people in source.populations.items()}

    def population(region: str) -> int | None:
        listed = by_name.get(same_place(region)) or source.populations.get(dataset.reading.codes.get(region, ""))
        return listed or dataset.histories[region].population

    histories = {region: History(each.logs, population(region)) for region, each in dataset.histories.items()}
    labels = {region: source.labels[region] for region in histories if region in source.labels}
    return replace(dataset, histories=histories, reading=dataset.reading.model_copy(update={"labels": labels}))


def without_future(dataset: Dataset, today: date) -> Dataset:
    """Without reports that are dated after the pull, as a mistyped year would be. A covariate can be."""
    histories, notes = {}, list[Notice]()
    for region, history in dataset.histories.items():
        logs = dict(history.logs)
        for name, log in dataset.reported(region).items():
            if (future := log.days > today.toordinal() + ZONES_AHEAD).any():
                logs[name] = log.rows(~future)
                message = f"A report is dated {date.fromordinal(log.days[future][0])}, after the pull. It is set aside."
                notes.append(Notice(code=FUTURE, message=message, region=region))
        histories[region] = History({name: log for name, log in logs.items() if len(log.days)}, history.population)
    if not notes:
        return dataset
    reading = dataset.reading.model_copy(update={"notes": [*dataset.reading.notes, *merged(notes, alike=True)]})
    kept = replace(dataset, histories=histories, reading=reading)
    if not kept.regions:
        raise bad_file(f"Every report is dated after today, {today}.", "Check the dates, and this machine's clock.")
    return kept
