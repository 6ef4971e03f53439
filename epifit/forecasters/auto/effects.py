"""A result says this of each covariate: its effect on the forecast, or that it has none."""

from collections.abc import Iterator, Sequence
from datetime import date

from epifit.forecasters.results import CovariateEffect
from epifit.support.notices import Notice


def leading_covariates(effects: Sequence[CovariateEffect]) -> dict[str, list[str]]:
    """Give the names of those that were used, by series."""
    found: dict[str, list[str]] = {}
    for effect in effects:
        if effect.factors:
            found.setdefault(effect.series, []).append(effect.covariate)
    return found


def unused_news(effects: Sequence[CovariateEffect], origin: date) -> Iterator[Notice]:
    """Warn of each covariate that is fresher than the reports and changes no forecast, which a reader would expect."""
    used = {effect.covariate for effect in effects if effect.factors}
    fresher = {effect.covariate: effect.read_to for effect in effects if effect.read_to > origin}
    for name, read_to in fresher.items():
        if name not in used:
            message = (
                f"{name} runs to {read_to}, past the last report, but the forecast does not use it. "
                "Its past is too short, or has not helped to foretell the reports."
            )
            yield Notice(code="covariate_unused", message=message)
