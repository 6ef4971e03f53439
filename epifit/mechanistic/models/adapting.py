"""A built-in model, or a copy of one, is adapted to data that lack some of the series which it was declared for."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from epifit.data.kinds import TOTAL_OF
from epifit.data.series import RegionData, TimeSeries
from epifit.mechanistic.engine.expressions import Node, name, number
from epifit.mechanistic.engine.parser import tree_of
from epifit.mechanistic.models.declaration import PEOPLE, Model, Parameter

_FEWEST_INFECTIOUS, _MOST_INFECTIOUS = 1e-3, 0.25  # on the first day: people, and a share of the population
_FIRST_REPORTS, _INFECTIOUS_DAYS = 3, 3
REPORTED = Parameter("reported", "Share of cases that are seen; 1 unless given", (1e-4, 1), 0.3, limits=(1e-9, 1))
_ALWAYS_SEEN = ("deaths",)
_RATE_NEEDS = {"gamma_d": "deaths", "f": "deaths", "gamma_r": "active"}  # without these, nothing sets them


def lacks(model: Model, series: RegionData) -> bool:
    return not (model.starts_from | set(model.fits)) <= series.reports.keys()


def adapted(model: Model, series: RegionData, population: float, mentioned: Collection[str]) -> Model:
    """It fits what the data have, estimates the starting state that they lack, and can take a reported share."""
    if lacks(model, series):
        model = _for_what_is_there(model, series, population, mentioned)
    # The first days may hold two weekly reports, so there is no phase 1.
    parameters = tuple(
        replace(each, fixed=False, from_phase_one=False) if each.from_phase_one else each for each in model.parameters
    )
    model = replace(model, parameters=parameters, phase_one_days=None, general=True)
    if REPORTED.name not in mentioned or model.parts_of(REPORTED.name):
        return model
    true = {each: Node("/", (name(each), name(REPORTED.name))) for each in model.observes if each not in _ALWAYS_SEEN}
    return replace(
        model,
        parameters=(*model.parameters, REPORTED),
        initial={compartment: tree_of(formula).substituted(true) for compartment, formula in model.initial.items()},
        observes={
            each: Node("*", (name(REPORTED.name), tree_of(f))) if each in true else f
            for each, f in model.observes.items()
        },
    )


def _for_what_is_there(model: Model, series: RegionData, population: float, mentioned: Collection[str]) -> Model:
    present = {each: reports for each, reports in series.reports.items() if each in model.series}
    rises = {total: new for new, total in TOTAL_OF.items() if new in present and total in model.observes}
    fits = [rises.get(each, each) for each in model.observes if each in present or each in rises]
    # What is fitted by its rises needs no level to start from,
    # and a level that was summed from counts is not the true one.
    levels = {each for each in present if each in model.observes and not present[each].source and "active" in present}
    unseen = {each: number(0) for each in model.starts_from - levels}
    parameters = [
        replace(each, fixed=True, per_interval=False)
        if _RATE_NEEDS.get(each.name, "") not in ("", *present, *rises) and each.name not in mentioned
        else each
        for each in model.parameters
    ]
    initial = {compartment: tree_of(formula) for compartment, formula in model.initial.items()}
    seed = _initial_infectious(series.events(fits[0]) if fits else None, population)
    if "active" in unseen and model.document:
        parameters.append(seed)
        unseen["active"] = name(seed.name)
    elif "active" in unseen and initial["I"].names == {"active"}:
        parameters.append(seed)
        initial = {key: name(seed.name) if tree == name("active") else tree for key, tree in initial.items()}
        if "initial_exposed" in initial.get("E", name("")).names and "initial_exposed" not in mentioned:
            initial["E"], parameters = initial["I"], [each for each in parameters if each.name != "initial_exposed"]
    if "cases" in unseen and "R" in initial and "cases" in initial["R"].names:
        initial["R"] = number(0)
    initial = {compartment: tree.substituted(unseen) for compartment, tree in initial.items()}
    return replace(model, fits=tuple(fits), initial=initial, parameters=tuple(parameters))


def _initial_infectious(new: TimeSeries | None, population: float) -> Parameter:
    """Its guess is a few days' worth of the first reports."""
    guess, most = 1.0, _MOST_INFECTIOUS * population
    if new and len(new.days):
        first = new.rows(slice(_FIRST_REPORTS))
        guess = max(_INFECTIOUS_DAYS * float(np.mean(first.values / first.spans)), guess)
    bounds = _FEWEST_INFECTIOUS, most
    return Parameter("initial_infectious", "I on the first day", bounds, min(guess, most / 2), limits=PEOPLE)
