"""These limits bound the work that one request or file can ask for."""

import sys

from pydantic import BaseModel, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from epifit.support.errors import InputError, first_error


class Limits(BaseModel):
    """Each has a setting `EPIFIT_<NAME>`, which the service, the command and the library all read."""

    max_rows: PositiveInt = 500_000
    max_columns: PositiveInt = 5_000
    max_region_days: PositiveInt = 2_000_000
    max_xlsx_bytes: PositiveInt = 100_000_000
    max_json_depth: PositiveInt = 20
    max_parameters: PositiveInt = 2_500
    max_candidates: PositiveInt = 64
    max_generations: PositiveInt = 100_000
    max_population_size: PositiveInt = 1_000
    max_horizon_days: PositiveInt = 1_095
    max_forecast_values: PositiveInt = 50_000_000
    max_backtest_forecasts: PositiveInt = 50_000
    max_simulation_days: PositiveInt = 36_500
    max_simulation_steps: PositiveInt = 20_000_000
    max_scenarios: PositiveInt = 20
    max_models: PositiveInt = 1_000
    max_model_bytes: PositiveInt = 100_000
    max_groups: PositiveInt = 20
    max_compartments: PositiveInt = 120
    max_model_terms: PositiveInt = 10_000
    max_draws: PositiveInt = 20_000
    max_sampled_days: PositiveInt = 300_000_000
    max_runs: PositiveInt = 10_000
    max_run_values: PositiveInt = 20_000_000
    max_fit_values: PositiveInt = 55_000_000
    max_run_operations: PositiveInt = 20_000_000_000
    max_particles: PositiveInt = 4_096
    max_filter_operations: PositiveInt = 1_000_000_000_000

    def check(self, name: str, asked: float, field: str, what: str) -> None:
        """Refuse `asked` of `what` when it is over the limit called `name`."""
        limit = getattr(self, name)
        if asked > limit:
            raise InputError(
                field,
                f"{asked:,.0f} {what} is over the limit {name} = {limit:,}.",
                f"Use fewer, or have the operator raise EPIFIT_{name.upper()}.",
                code="limit_exceeded",
            )


class _LimitSettings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="EPIFIT_", env_ignore_empty=True)


DEFAULT_LIMITS = Limits()
NO_LIMITS = Limits(**dict.fromkeys(Limits.model_fields, sys.maxsize))


def limits_in_force() -> Limits:
    """Read the limits from the environment as it is now."""
    try:
        return _LimitSettings()
    except ValidationError as error:
        problem = first_error(error)
        raise InputError(f"EPIFIT_{problem.field.upper()}", problem.cause, "Correct the environment.") from None
