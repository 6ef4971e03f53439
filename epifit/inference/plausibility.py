"""Withholding an Rt, a peak or a final size that the data do not support.

A figure is withheld if moving one poorly known parameter across its own interval changes it by half,
or if it says that the epidemic is exploding or collapsing while the reports say nothing of the kind.
Within a clear wave, the rates of a paper's model make up for one another while their ratio is well set. There, only
the second test applies.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from epifit.dynamics.batch import basic_reproduction, lead_flow
from epifit.dynamics.reproduction import next_generation
from epifit.dynamics.trajectory import Columns
from epifit.engine.forcing import Values, in_effect
from epifit.engine.parser import evaluate
from epifit.forecasting.clean import Cleaned
from epifit.forecasting.evidence import Region
from epifit.inference.outcome import Solved
from epifit.models.declaration import Model
from epifit.notices import Notice
from epifit.planning import Plan
from epifit.results import Result

_SWAY, _LEAST_SWAY = 0.5, 0.4  # of an R: a share of it, and in its own units
_HIGH, _LOW = 2.5, 0.25  # an Rt beyond these must show in the last fortnight's reports
_RISING, _FALLING = 1.2, 0.6  # that fortnight over the one before
_WAVE = 1.6  # that ratio, or its inverse, in a clear wave
_LEAST_EVENTS = 50
_HIGHEST_R0 = 20  # above that of measles
_OF_RT = (
    "rt",
    "rt_lower",
    "rt_upper",
    "probability_growing",
    "rt_below_one",
    "growth_rate",
    "doubling_time",
    "halving_time",
)
_OF_THE_FUTURE = ("end_date", "near_zero_date", "final_cases")


def sobered(result: Result, solved: Solved, plan: Plan, region: Region) -> Columns:
    """Null such figures in the result, with a warning, and return the columns without them."""
    found, today, columns = result.indicators, plan.fitted.days - 1, dict(solved.columns)
    system, reasons = solved.choice.fit.system, []
    trusted = not system.model.general and _in_a_wave(plan, region, lead_flow(system.model))
    if found.rt is not None:
        culprits = [] if trusted else list(_swaying(solved, today, lambda values: _rt(solved, values, today)))
        if culprits:
            reasons.append(f"Rt rests on {', '.join(culprits)}, which the data do not set")
        elif trend := _contradiction(found.rt, plan, region, lead_flow(system.model)):
            open_ = ", ".join(dict.fromkeys(name for name, _, _ in _unset(solved, today))) or "the model's form"
            reasons.append(f"The fit's Rt, {found.rt:.3g}, rests on {open_} and not on the reports, which {trend}")
    withheld = [*_OF_RT, *_OF_THE_FUTURE] if reasons else []
    if reasons:
        since = min((day for _, day, _ in _unset(solved, today)), default=0) if culprits else 0
        columns |= {
            name: np.where(np.arange(len(columns[name])) < since, columns[name], np.nan)
            for name in _OF_RT
            if name in columns
        }
        withheld += ["peak"] * bool(found.peak and found.peak.date >= plan.fitted.end)
    if found.r0 is not None and (reasons or system.model.general) and not (trusted and found.r0 <= _HIGHEST_R0):
        swayed = list(_swaying(solved, 0, lambda values: float(basic_reproduction(system, values, 1)[0])))
        if swayed or (reasons and (not since or found.r0 > _HIGHEST_R0)):
            withheld += ["r0", "herd_immunity_threshold"]
            reasons += [f"R0 rests on {', '.join(swayed)}, which the data do not set"] * (not reasons)
    if withheld:
        result.indicators = found.model_copy(update=dict.fromkeys(withheld))
        instead = "auto" if system.model.by_week else "seirs or auto"
        message = (
            f"{reasons[0]}. It is null, as is all that follows from it. "
            f"Give those a value or a prior, or use {instead}."
        )
        result.warnings.append(Notice(code="indicator_withheld", message=message))
    return columns


def _unset(solved: Solved, day: int) -> Iterator[tuple[str, int, int]]:
    """Each value in effect on a day that is on a bound or not identified: its name, first day and row."""
    for name, slots in solved.choice.fit.layout.slots.items():
        row = int(in_effect(slots.starts, np.array(day)))
        interval = solved.intervals.get((name, int(slots.starts[row])))
        if slots.on_bound[row] or (interval and not interval.identified):
            yield name, max(int(slots.starts[row]), 0), row


def _swaying(solved: Solved, day: int, figure: Callable[[Values], float]) -> Iterator[str]:
    """Draws carry their own uncertainty into the figure's interval, so this is for a best fit alone."""
    layout = solved.choice.fit.layout
    for name, _, row in () if solved.draws else _unset(solved, day):
        slots, best = layout.slots[name], figure(layout.current)
        interval = solved.intervals.get((name, int(slots.starts[row])))
        for edge in (interval.lower, interval.upper) if interval else (slots.lower, slots.upper):
            moved = layout.changing(
                name, replace(slots, value=np.where(np.arange(len(slots.value)) == row, edge, slots.value))
            )
            if not abs(figure(moved.current) - best) <= max(_SWAY * best, _LEAST_SWAY):
                yield name
                break


def _rt(solved: Solved, values: Values, today: int) -> float:
    """With the compartments as they were fitted."""
    system, day = solved.choice.fit.system, np.array([today])
    model, state = (
        system.model,
        {name: solved.columns[name][today] for name in solved.choice.fit.system.model.compartments},
    )
    named = system.named(values, day) | state | {"s": state[model.compartments[0]] / sum(state.values())}
    with np.errstate(all="ignore"):
        named |= {} if model.formulas else {"beta": system.transmission(values, day)}
        found = (
            evaluate(model.reproduction, named) if model.reproduction else next_generation(model.formula_network, named)
        )
    return float(np.ravel(np.nan if found is None else found)[0])


def _reports(plan: Plan, region: Region, flow: str | None) -> Cleaned | None:
    history, name = plan.windows.history, plan.names.get(flow or "", flow or "")
    return region.signals.get(history.origin_of(name)) if name in history.reports else None


def _in_a_wave(plan: Plan, region: Region, flow: str | None) -> bool:
    """Also where the reports are too few to tell."""
    if not (cleaned := _reports(plan, region, flow)) or len(cleaned.daily) < 28:
        return True
    low, high = np.sort(cleaned.daily[-28:].reshape(2, 14).sum(axis=1))
    return bool(high > max(_WAVE * low, 10 * _LEAST_EVENTS * cleaned.unit))


def _contradiction(rt: float, plan: Plan, region: Region, flow: str | None) -> str | None:
    cleaned = _reports(plan, region, flow)
    if rt > _HIGHEST_R0 and isinstance(plan.entry, Model) and not plan.entry.document:
        return "cannot show an Rt above that of measles"
    if cleaned and not cleaned.daily[-plan.fitted.days :].any():
        return "are all 0"
    if not cleaned or len(cleaned.daily) < 28:
        return None
    before, lately = cleaned.daily[-28:].reshape(2, 14).sum(axis=1)
    if not min(before, lately) > _LEAST_EVENTS * cleaned.unit:
        return None
    if (rt > _HIGH and lately < _RISING * before) or (rt < _LOW and lately > _FALLING * before):
        return f"changed by {lately / before - 1:+.0%} in the last fortnight"
    return None
