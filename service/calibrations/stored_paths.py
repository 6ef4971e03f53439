"""The few numbers that make a series' paths, as part of a stored document. Those of a posterior are its draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epifit.forecasts.paths.dependence import Dependence
from epifit.forecasts.paths.joined import Joined
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.arrays import Array

_OPTIONAL_ARRAYS = ("weekdays", "by_day", "chances", "samples")


def document_of(paths: Paths, written: Callable[[Array], Any]) -> dict[str, Any]:
    """What is 0 or absent is left out, and so are all but one quantile of reports that cannot change."""
    source, recent = paths.source, paths.recent
    assert isinstance(source, Joined)
    are_settled = (recent[:, 0] == recent[:, -1]).all()
    optional = {
        "ceiling": paths.ceiling if np.isfinite(paths.ceiling) else None,
        "so_far": paths.so_far,
        "set_aside": paths.origin - source.last,
        "level": not source.additive,
        "fractions": not source.whole,
        "months": source.stride == "month",
        "days": source.stride == "day",
        "noise": source.noise,
        "overdue": source.overdue,
    }
    return {
        "kind": paths.kind,
        "horizon": paths.horizon,
        "recent": written(recent[:, :1] if are_settled else recent),
        "now": source.now,
        "dependence": list(source.dependence),
        "quantiles": written(source.quantiles),
        **{name: written(values) for name in _OPTIONAL_ARRAYS if (values := getattr(source, name)) is not None},
        **{name: value for name, value in optional.items() if value},
    }


def paths_of(document: dict[str, Any], origin: int) -> Paths:
    source = Joined(
        last=origin - document.get("set_aside", 0),
        additive="level" not in document,
        whole="fractions" not in document,
        stride="month" if "months" in document else "day" if "days" in document else "week",
        quantiles=np.array(document["quantiles"], float),
        now=document["now"],
        dependence=Dependence(*document["dependence"]),
        noise=document.get("noise", 0.0),
        overdue=tuple(document["overdue"]) if "overdue" in document else None,
        **{name: np.array(document[name], float) for name in _OPTIONAL_ARRAYS if name in document},
    )
    recent = np.broadcast_to(np.array(document["recent"], float), (len(document["recent"]), len(QUANTILE_LEVELS)))
    ceiling, so_far = document.get("ceiling", np.inf), document.get("so_far", 0.0)
    return Paths(source, origin, document["horizon"], document["kind"], ceiling, recent, so_far)
