"""Each fitted series is reported with a distribution, a parameter of its spread, and perhaps trials."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from epifit.data.kinds import CEILINGS, TOTAL_OF
from epifit.data.series import RegionData, TimeSeries
from epifit.forecasters.requests import Template
from epifit.mechanistic.engine.expressions import Node, name, number
from epifit.mechanistic.engine.parser import tree_of
from epifit.mechanistic.inference.likelihood.distributions import OVERDISPERSION, spread_parameter
from epifit.mechanistic.models.declaration import Model, Observing, Parameter
from epifit.mechanistic.models.document import Likelihood, Likelihoods
from epifit.mechanistic.models.driving import with_reports
from epifit.support.errors import InputError

_RELATIVES = TOTAL_OF | {total: new for new, total in TOTAL_OF.items()}


def usual_likelihood(template: Template, model: Model) -> Likelihoods:
    """Give the request's likelihood, or else the model's. People who move by chance are counted, and not measured."""
    is_plain = model.likelihood == "normal"
    return template.likelihood or ("poisson" if template.stochastic and is_plain else model.likelihood)


def distribution_of(series: str, template: Template, model: Model) -> Likelihood:
    """A series that the request's distributions leave out has the model's own."""
    own = usual_likelihood(template.model_copy(update={"likelihood": None}), model)
    for distributions in (template.likelihood, own):
        if distribution := distributions if isinstance(distributions, str) else _entry(distributions or {}, series):
            return distribution  # type: ignore[return-value]
    return "normal"


def _entry(by_series: Mapping[str, str], series: str) -> str | None:
    """A group's part has that of its whole, and a total that of its rises."""
    whole = series.partition(".")[0]
    return by_series.get(series) or by_series.get(whole) or by_series.get(_RELATIVES.get(whole, ""))


def observing(model: Model, request: Template, fitted: RegionData, known: Mapping[str, TimeSeries]) -> Model:
    """`fitted` is in the model's names, and `known` has all the series in the data's."""
    distributions = {series: distribution_of(series, request, model) for series in model.fits}
    is_least_squares = set(distributions.values()) == {"normal"} and not request.stochastic
    overdispersed = [series for series, distribution in distributions.items() if distribution == "negative_binomial"]
    share_one = len(overdispersed) == 1 or isinstance(usual_likelihood(request, model), str)
    declared = next((each for each in model.parameters if each.name == OVERDISPERSION.name), OVERDISPERSION)
    parameters = {each.name: each for each in model.parameters}
    if overdispersed and not share_one:
        parameters.pop(declared.name, None)
    observed = {}
    for series, distribution in distributions.items():
        spread: Parameter | None = None
        if distribution == "negative_binomial":
            spread = declared if share_one else replace(declared, name=f"{declared.name}.{series}")
        elif distribution in ("lognormal", "normal") and not is_least_squares:
            spread = spread_parameter(
                series, distribution, fitted.reports[series].values if series in fitted.reports else None
            )
        if spread:
            parameters.setdefault(spread.name, spread)
        days = fitted.reports[series].usual_span if series in fitted.reports else 1
        observed[series] = Observing(distribution, spread.name if spread else None, days)
    model = replace(model, parameters=tuple(parameters.values()), observing=observed)
    for series in (series for series, distribution in distributions.items() if distribution == "binomial"):
        model = _with_trials(model, series, _trials(series, request, known), fitted)
    return model


def _trials(series: str, request: Template, known: Mapping[str, TimeSeries]) -> TimeSeries:
    """Give the trials. Those of a group's part are that group's part of the whole's trials, where the data have it."""
    field, group = f"trials.{series}", series.partition(".")[2]
    given = _entry(request.trials, series)
    if given is None:
        remedy = f'Name the data\'s series that has them, as in "trials": {{"{series}": "tested"}}.'
        raise InputError("trials", f"{series} is binomial, and nothing says out of how many.", remedy)
    own = f"{given}.{group}" if group and series not in request.trials else given
    if own not in known:
        raise InputError(field, f"The data have no series {own}.", f"Choose from {', '.join(known)}.")
    trials = known[own]
    if (trials.values % 1).any() or (trials.values < 0).any():
        raise InputError(field, f"{own} is not in whole numbers from 0 up.", "Name the series of the numbers tested.")
    return trials


def _with_trials(model: Model, series: str, trials: TimeSeries, fitted: RegionData) -> Model:
    """The formula's probability becomes what a report says: a count out of its trials, or a share."""
    reports = fitted.reports.get(series)
    if reports is None or series not in model.observes or reports.kind in ("total", "rate"):
        remedy = "Observe a probability, and give the data as the number positive, a percent or a proportion."
        raise InputError("likelihood", f"{series} cannot be binomial.", remedy)
    if reports.kind in CEILINGS:
        whole = number(reports.ceiling)
    else:
        _check_successes(series, reports, trials)
        whole = name(f"trials of {series}")
        model = with_reports(model, whole.leaf, _where_tested(trials, reports), fitted.start)
    return replace(
        model,
        observes={**model.observes, series: Node("*", (tree_of(model.observes[series]), whole))},
        observing={**model.observing, series: replace(model.observing[series], trials=trials)},
    )


def _where_tested(trials: TimeSeries, reports: TimeSeries) -> TimeSeries:
    """Give the trials that go with a report, over the periods that the reports cover."""
    tested = trials.at(reports.days)
    if not (usable := tested > 0).any():
        raise InputError("trials", "No fitted report has any trials on its date.", "Give both on the same rows.")
    return replace(reports, values=tested).rows(usable)


def _check_successes(series: str, reports: TimeSeries, trials: TimeSeries) -> None:
    tested = trials.at(reports.days)
    for row in np.flatnonzero((reports.values > tested) | (reports.values % 1 != 0))[:1]:
        cause = f"{series} is {reports.values[row]:g} out of {tested[row]:g} on {date.fromordinal(reports.days[row])}."
        raise InputError(f"trials.{series}", cause, "Correct the data, or give the series the kind percent.")
