"""What a user can say about a file to settle how it is read."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from epifit.errors import InputError

MAX_COUNT = 10**12


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    population: Annotated[int, Field(gt=0, le=MAX_COUNT)] | None = Field(
        None, description="The population, for a file of one region"
    )
    region: str | None = Field(
        None, min_length=1, max_length=200, description="The region's name, for a file with no region column"
    )
    columns: dict[str, str] = Field({}, description="Our name for a column, and its header in the file")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="The order of day, month and year")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark")
    encoding: str | None = Field(None, max_length=40, description="The text encoding, such as cp1250")
    sheet: str | None = Field(None, max_length=200, description="The worksheet of an xlsx file")


def bad_file(cause: str, remedy: str, field: str = "file") -> InputError:
    return InputError(field, cause, remedy, code="unreadable_file")


def parse_column_map(pairs: list[str]) -> dict[str, str]:
    """Read `name:Header` pairs, as a query string or a command line gives them."""
    mapping = {}
    for pair in pairs:
        name, colon, header = pair.partition(":")
        if not colon:
            raise InputError("columns", "A column mapping has no colon.", "Write it as name:Header, as in date:Giorno.")
        mapping[name.strip()] = header
    return mapping
