"""A compartmental model's plan also says which series it is fitted to, and in which variants."""

from collections.abc import Mapping
from dataclasses import dataclass

from epifit.forecasters.mechanistic.bias_correction import padded
from epifit.forecasters.plan import Plan
from epifit.mechanistic.inference.fit import Variant
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.options import Options


@dataclass(frozen=True)
class FitPlan(Plan):
    entry: Model  # as it was declared
    variants: tuple[Variant, ...]
    skipped: tuple[tuple[Options, str], ...]  # the candidates that these days cannot support, and why
    days_passed_over: int  # at the start, for lack of a series that the model starts from
    names: Mapping[str, str]  # the data's name for each of the model's series
    population: int  # as the model has it

    @property
    def model(self) -> Model:
        """Give the model with its series as they are fitted, which all its variants share."""
        return self.variants[0].model

    @property
    def days_to_run(self) -> int:
        """Give the fitted days, and whole weeks beyond the plan's reach."""
        return self.fitted.days + padded(self.reach)
