"""When a schedule raises an alert."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator
from pydantic_core import InitErrorDetails

from epifit.data.fields import NUMBER, Count, Name, Strict
from epifit.forecasts.schemas import Level, Threshold
from epifit.support.countries import Country
from epifit.surveillance.schemas import USUAL_ALPHA, Alpha

Share = Annotated[float, Field(gt=0, le=1), NUMBER]


class SignalRule(Strict):
    """A report is unusually high."""

    when: Literal["signal"]
    series: Name | None = Field(None, description="By default every count and rate")
    alpha: Alpha = USUAL_ALPHA
    false_share: Share = Field(0.05, description="Of one date's alerts over all regions, on average and at most")
    holidays: Country | None = Field(None, description="A country's code, such as DE or DE-BY")


class LevelRule(Strict):
    """A report is above one of its region's levels."""

    when: Literal["level"]
    level: Level
    series: Name | None = Field(None, description="By default the leading count or rate")


class AboveRule(Strict):
    """A forecast is likely to pass a threshold."""

    when: Literal["above"]
    threshold: Threshold = Field(description="For one week or month, or the name of one of the region's levels")
    probability: Share = 0.5
    within_days: Count = 28
    series: Name | None = Field(None, description="By default the leading count or rate")


class FailureRule(Strict):
    """A run, its source or one of its calibrations has failed."""

    when: Literal["failure"]


def _without_its_tag(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Pydantic puts the value of `when` in an error's path, where it would pass for a field."""
    try:
        return validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        is_about_the_tag = not first["loc"] and isinstance(given, dict)
        path = ("when",) if is_about_the_tag else first["loc"][1:]
        details = InitErrorDetails(type=first["type"], loc=path, input=first["input"], ctx=first.get("ctx", {}))
        raise ValidationError.from_exception_data(error.title, [details]) from None


AnyRule = SignalRule | LevelRule | AboveRule | FailureRule
Rule = Annotated[AnyRule, Field(discriminator="when"), WrapValidator(_without_its_tag)]
Rules = Annotated[list[Rule], Field(max_length=20)]
Channels = Annotated[list[Name], Field(max_length=20)]
