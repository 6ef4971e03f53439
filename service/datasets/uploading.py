"""PUT /datasets/{name}: its options, and what it does with the file."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import Depends, Query

from epifit.data.dataset import Dataset
from epifit.data.diseases import KnownDisease
from epifit.data.fields import MAX_COUNT, Day, Name
from epifit.data.io.options import ReadOptions, read_options
from epifit.data.io.reader import read_dataset
from epifit.data.kinds import Period
from epifit.support.limits import Limits
from epifit.support.notices import Notice
from service.datasets.describing import describe, summary_of, unsaved
from service.datasets.pulled import FUTURE, ZONES_AHEAD
from service.datasets.saving import Overtaken, PendingVersion, upload
from service.datasets.schemas import About, DatasetDetail
from service.datasets.store import find_version
from service.store.conditions import ALWAYS, Condition
from service.store.database import now

Pairs = list[Annotated[str, Query(min_length=1, max_length=400, pattern=r"^[^\x00-\x1f]+$")]] | None


@dataclass(frozen=True)
class _Upload:
    options: ReadOptions
    append: bool
    as_of: date | None
    dry_run: bool
    about: About

    def apply(
        self, engine: sa.Engine, limits: Limits, name: str, content: bytes, condition: Condition
    ) -> tuple[bool, DatasetDetail]:
        """Whether the dataset is new, and what it now is.
        An append that another overtakes is made again on top of it.
        """
        while True:
            summary = summary_of(engine, name)
            held = find_version(engine, name) if summary and self.append else None
            read = read_dataset(content, self.options, limits, held.data if held else None)
            _note_future_reports(read)
            draft = (
                PendingVersion.after(held, read, self.as_of or now().date())
                if self.append or self.as_of
                else PendingVersion.of(read)
            )
            if self.dry_run:
                condition.check(summary.version if summary else None)
                return False, unsaved(engine, name, draft.dataset)
            follows = Condition(match=held.version) if held else Condition(none_match="*") if self.append else ALWAYS
            try:
                created = upload(engine, name, draft, condition, follows, self.about)
                return created, describe(engine, name, draft.dataset.version)
            except Overtaken:
                continue


def _note_future_reports(read: Dataset) -> None:
    """An upload keeps them, since it may be of a simulation."""
    if read.regions and (read.end - now().date()).days > ZONES_AHEAD:
        message = f"A report is dated {read.end}, which has not come yet. Check its year: forecasts start from there."
        read.reading.notes.append(Notice(code=FUTURE, message=message, start=read.end))


async def _upload(
    population: Annotated[
        int | None, Query(ge=0, le=MAX_COUNT, description="For a file of one region. 0 is unknown")
    ] = None,
    region: Annotated[Name | None, Query(description="For a file with no region column")] = None,
    columns: Annotated[
        Pairs, Query(description="A series or a role, and your header, as in new_cases:Positivi")
    ] = None,
    kinds: Annotated[
        Pairs, Query(description="A series, and count, rate, total, stock, percent, proportion or covariate")
    ] = None,
    where: Annotated[Pairs, Query(description="Keep only these rows, as in age:all")] = None,
    sum: Annotated[bool | None, Query(description="Add up the rows of one date and region, or count them")] = None,
    missing: Annotated[list[Name] | None, Query(description="Text that means no value, such as <5")] = None,
    period: Annotated[Period | None, Query(description="What a row covers, where the dates do not show it")] = None,
    dated_by: Annotated[Literal["start", "end"] | None, Query(description="Which day of its period a date is")] = None,
    weeks: Annotated[Literal["iso", "mmwr"] | None, Query(description="How weeks are numbered")] = None,
    series: Annotated[
        Name | None, Query(description="What the values are, where the columns are dates or regions")
    ] = None,
    revisions: Annotated[
        Literal["replace", "add"] | None, Query(description="What a later as_of row does to the earlier value")
    ] = None,
    absent: Annotated[Literal["zero"] | None, Query(description="A period with no row had no cases")] = None,
    split: Annotated[
        str | None, Query(description="The header of a column of groups, each of which gets its own series")
    ] = None,
    timezone: Annotated[
        Name | None, Query(description="Where timestamps with an offset or a Z are read, as in Asia/Bangkok")
    ] = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: Annotated[str | None, Query(pattern=r"^[\w. -]{1,40}$", description="Such as cp1250")] = None,
    sheet: Annotated[Name | None, Query(description="The worksheet of an xlsx file")] = None,
    append: Annotated[bool, Query(description="Add the file to the dataset as a revision")] = False,
    as_of: Annotated[
        Day | None, Query(description="When the file was published; for an append, by default today")
    ] = None,
    dry_run: Annotated[bool, Query(description="Answer as usual, and store nothing")] = False,
    disease: Annotated[KnownDisease | None, Query(description="Whose generation interval its Rt assumes")] = None,
    credit: Annotated[Name | None, Query(description="Who made the data, for charts and reports")] = None,
) -> _Upload:
    given = dict(locals())
    options = read_options({name: given[name] for name in ReadOptions.model_fields})
    about = About(**{name: given[name] for name in About.model_fields if given[name]})
    return _Upload(options, append, as_of, dry_run, about)


Upload = Annotated[_Upload, Depends(_upload)]
