"""`catalogue` lists the models, and `simulate` runs one with no data."""

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from epifit.api.keywords import SimulationKeywords, documented
from epifit.api.results import Table, as_text, in_python
from epifit.data.frames import as_frame
from epifit.forecasters import registry
from epifit.mechanistic.models.exporting import document_of
from epifit.reporting.tables import daily_rows
from epifit.scenarios import simulation
from epifit.support.limits import limits_in_force


@documented
def simulate(model: str | Mapping[str, Any], /, **request: Unpack[SimulationKeywords]) -> Table:
    """Give the rows of POST /simulations. `attrs` holds its `indicators`, its `warnings` and any `ends`."""
    with in_python():
        asked = simulation.SimulationRequest.model_validate({"model": model, **request})
        found = simulation.simulate(asked, limits_in_force())
    frame = as_frame(daily_rows(asked.start, found.columns))
    beside = found.beside_the_rows() | {"indicators": found.indicators.model_dump()}
    del beside["warnings"]
    figures = pd.json_normalize(found.indicators.model_dump(mode="json", exclude_none=True)).melt(var_name="figure")
    return Table.of(frame, [f"A simulation of {asked.days:,} days:", as_text(figures)], found.warnings, **beside)


def catalogue() -> pd.DataFrame:
    """List the built-in and the installed models by name. You can change a `document` and pass it as `model`."""
    rows = []
    for each in registry.catalogue().values():
        document = document_of(each.model) if each.model else None
        rows.append({
            "name": each.name, "summary": each.summary, "options": list(each.options.model_fields),
            "parameters": [parameter.name for parameter in (each.model.parameters if each.model else ())],
            "document": document and document.model_dump(),
        })  # fmt: skip
    return as_frame(rows).set_index("name")
