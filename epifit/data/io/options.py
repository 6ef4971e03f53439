"""These options are what a user can say about a file to settle how it is read."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from epifit.data.fields import MAX_COUNT
from epifit.data.kinds import Kind, Period
from epifit.support.advice import option
from epifit.support.errors import InputError, first_error, quote

LONGEST_NAME = 200  # characters of a header, a region or an option's text. No more of a cell is looked at
_PAIRS = {"columns": ("date", "Giorno"), "kinds": ("admissions", "count"), "where": ("age", "all")}

Text = Annotated[
    str, Field(max_length=LONGEST_NAME), BeforeValidator(lambda given: str(given) if type(given) is int else given)
]
Texts = Annotated[list[Text], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])]


def _a_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"There is no time zone {quote(name)}. Name one as in Asia/Bangkok or UTC") from None
    return name


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    population: Annotated[int, Field(ge=0, le=MAX_COUNT)] | None = Field(
        None, description="The population, for a file of one region. 0 is unknown"
    )
    region: str | None = Field(
        None, min_length=1, max_length=LONGEST_NAME, description="The region's name, for a file with no region column"
    )
    columns: dict[Text, Texts] = Field({}, description="A series or a role, and its header in the file")
    kinds: dict[Text, Kind] = Field({}, description="A series, and its kind")
    where: dict[Text, Texts] = Field({}, description="A header, and the values of the rows to keep")
    sum: bool = Field(False, description="Add up the rows of one date and region, or count them")
    split: Text | None = Field(None, description="The header of a column of groups, each of which gets its own series")
    missing: Texts = Field([], description="Text that means no value, such as <5")
    period: Period | None = Field(None, description="What a row covers, where the dates do not show it")
    dated_by: Literal["start", "end"] | None = Field(None, description="Which day of its period a row's date is")
    weeks: Literal["iso", "mmwr"] | None = Field(None, description="How weeks are numbered")
    series: Text | None = Field(None, description="What the values are, where the columns are dates or regions")
    revisions: Literal["replace", "add"] | None = Field(
        None, description="Whether a later as_of row replaces the earlier value or adds to it"
    )
    absent: Literal["zero"] | None = Field(None, description="A period with no row had no cases")
    timezone: Annotated[str, Field(max_length=60), AfterValidator(_a_zone)] | None = Field(
        None, description="Where timestamps with an offset or a Z are to be read"
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="The order of day, month and year")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark")
    encoding: str | None = Field(None, max_length=40, description="The text encoding, such as cp1250")
    sheet: str | None = Field(None, max_length=LONGEST_NAME, description="The worksheet of an xlsx file")


def bad_file(cause: str, remedy: str, field: str = "file") -> InputError:
    return InputError(field, cause, remedy, code="unreadable_file")


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """Read the options from a query string, a command line or Python.

    Pairs can be dictionaries, or texts such as name:Header.
    """
    fields = {name: value for name, value in given.items() if value is not None}
    for name in _PAIRS.keys() & fields.keys():
        if not isinstance(pairs := fields[name], Mapping):
            found = _pairs(name, [pairs] if isinstance(pairs, str) else pairs)
            fields[name] = {key: values[-1] for key, values in found.items()} if name == "kinds" else found
    try:
        return ReadOptions(**fields)
    except ValidationError as error:
        raise first_error(error) from None


def _pairs(name: str, pairs: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in pairs:
        key, colon, value = str(pair).partition(":")
        if not colon:
            raise InputError(
                name, f"{quote(pair)} has no colon.", "Write it as in " + option(name, *_PAIRS[name]) + "."
            )
        found.setdefault(key.strip(), []).append(value)
    return found
