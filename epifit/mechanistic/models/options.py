"""Models share these options. An option given as a list makes one candidate for each value."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError

from epifit.data.fields import Strict
from epifit.support.errors import first_error, unknown

Days = Annotated[int, Field(ge=2, le=3650)]
DaysOrList = Days | Annotated[list[Days], Field(min_length=1)]
ForcingName = Literal["exponential", "rational"]
ForcingOrList = ForcingName | Annotated[list[ForcingName], Field(min_length=1)]


class Options(Strict):
    def _lists(self) -> dict[str, list[Any]]:
        return {name: list(dict.fromkeys(value)) for name, value in self if isinstance(value, list)}

    def candidate_count(self) -> int:
        return math.prod(map(len, self._lists().values()))

    def candidates(self) -> Iterator[Self]:
        lists = self._lists()
        for values in product(*lists.values()):
            yield self.model_copy(update=dict(zip(lists, values, strict=True)))


def parse_options(model: str, kind: type[Options], given: Mapping[str, object]) -> Options:
    """Check the options that a request gives for a model, and fill in the others."""
    for name in given.keys() - kind.model_fields.keys():
        raise unknown(f"options.{name}", f"option of {model} called", name, kind.model_fields)
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise first_error(error, "options") from None


def partition(days: int, interval_days: int) -> tuple[int, ...]:
    """Give the starts of floor((days - 1) / Δ) intervals, of which the last runs to the end. It can be empty."""
    return tuple(k * interval_days for k in range((days - 1) // interval_days))
