"""All requests share these types of fields, each with its checks."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from epifit.support.errors import InputError

EARLIEST, LATEST = date(1800, 1, 1), date(2200, 1, 1)
MAX_COUNT = 10**12


def _written(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError("Write the date as year-month-day, as in 2020-03-17")
    return value


def _plausible(day: date) -> date:
    if not EARLIEST <= day <= LATEST:
        raise ValueError(f"The year must be from {EARLIEST.year} to {LATEST.year}")
    return day


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Give a number")
    return value


def check_order(start: date | None, end: date | None) -> None:
    if start and end and start > end:
        raise InputError("start", f"It is after end, {end}.", "Swap the two dates.")


Day = Annotated[date, BeforeValidator(_written), AfterValidator(_plausible)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
NUMBER = BeforeValidator(_not_boolean)
Population = Annotated[int, Field(gt=0, le=MAX_COUNT), NUMBER]
Regions = Annotated[list[Name], Field(min_length=1, max_length=5000)] | Literal["all"]
Count = Annotated[int, Field(ge=1, le=10**9), NUMBER]
Natural = Annotated[int, Field(ge=0, le=10**9), NUMBER]
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32), NUMBER]


class Strict(BaseModel):
    """It is a request, or part of one. Unknown fields, NaN and infinity are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def optional(default: Any = None, **more: Any) -> Any:
    """Make a field that is left out of the JSON while it has its default."""
    return Field(default, exclude_if=lambda value: value == default, **more)


class Keyed(BaseModel):
    """Python can read it as it would read a job's JSON."""

    def __getitem__(self, name: str) -> Any:
        """Give that field, as the service does."""
        return self.model_dump(mode="json", include={name})[name]

    def __contains__(self, name: str) -> bool:
        return name in self.model_dump(include={name})
