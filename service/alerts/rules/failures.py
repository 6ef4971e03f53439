"""The rule `failure` tells that something has begun to fail. It is told again only after a run in which it worked."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import sqlalchemy as sa

from service.alerts.rules.look import Look, Memory
from service.alerts.rules.wording import some_of
from service.alerts.store import Finding
from service.jobs.whole_runs import calibrations_of
from service.store.database import Record
from service.store.tables import jobs

_RUN, _FITS, _RULES = "run", "fits", "rules"  # in the memory


def look_for_failures(engine: sa.Engine, run: Record, title: str, broken: Mapping[str, str], memory: Memory) -> Look:
    """`run` has its summary, and `title` names its schedule. `broken` has why each rule could not be applied at all."""
    problem = run.error or (run.summary and run.summary["refresh_error"])
    with engine.connect() as db:
        fits = sa.select(jobs.c.region, jobs.c.model, jobs.c.error).where(calibrations_of(run.id))
        failed = db.execute(fits.where(jobs.c.status == "failed").order_by(jobs.c.seq)).all()
    failing, told = {_key(fit) for fit in failed}, set(memory.get(_FITS, ()))
    if run.error:  # then it has not shown that the earlier ones work again
        failing |= told
    look = Look(memory={_RUN: bool(problem), _FITS: sorted(failing), _RULES: sorted(broken)})

    day = run.finished_at.date()
    if problem and not memory.get(_RUN):
        what = "failed" if run.error else "could not refresh its data, and used the last good ones,"
        text = f"A run of {title} {what} on {day}. {problem['cause']}"
        look.findings.append(Finding("alert.failure", None, day, text, {"code": problem["code"]}))
    look.findings += _of_fits([fit for fit in failed if _key(fit) not in told], title, day)
    for key, cause in broken.items():
        if key not in memory.get(_RULES, ()):
            text = f"An alert rule of {title} could not be applied on {day}. {cause}"
            look.findings.append(Finding("alert.failure", None, day, text, {"code": "rule_not_applied"}))
    return look


def _of_fits(failed: Sequence[Record], title: str, day: date) -> Iterator[Finding]:
    """Give one alert for all the fits that have the same code."""
    by_code = defaultdict(list)
    for fit in failed:
        by_code[fit.error["code"]].append(fit)
    for code, alike in by_code.items():
        regions = list(dict.fromkeys(fit.region for fit in alike))
        whose = f" In {regions[0]}:" if len(regions) > 1 else ""
        text = f"{some_of(regions)}: a calibration of {title} failed on {day}.{whose} {alike[0].error['cause']}"
        only_region = regions[0] if len(regions) == 1 else None
        yield Finding("alert.failure", only_region, day, text, {"code": code, "regions": regions})


def _key(fit: Record) -> str:
    return f"{fit.model} {fit.region}"
