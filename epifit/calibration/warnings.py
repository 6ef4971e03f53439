"""Warning of a running total that a user's model observes as a level."""

from collections.abc import Iterator

from epifit.data.kinds import rises_name
from epifit.engine.parser import names_in
from epifit.models.declaration import Model
from epifit.models.document import ModelDocument
from epifit.planning.plan import Plan
from epifit.support.notices import Notice


def totals_as_levels(plan: Plan, model: Model) -> Iterator[Notice]:
    """Each value of a total holds all the earlier ones' errors, and a likelihood takes them as independent."""
    if not model.document:
        return
    for series in model.fits:
        name = plan.names[series]
        if series in model.flowing or plan.windows.history.reports[name].kind != "total":
            continue
        counted = {each.partition(".")[0] for each in names_in(model.observes[series])}
        message = (
            f"{name} is a running total, but the model observes it as a level, so its values are fitted as if they "
            "were independent. The intervals are then far too narrow. "
            f"{_remedy(model.document, counted, rises_name(name) or series)}"
        )
        yield Notice(code="total_as_level", message=message, series=name)


def _remedy(document: ModelDocument, counted: set[str], series: str) -> str:
    """The total rises by the flows into the compartments that it counts. N − S counts those that it does not name."""
    inside = counted.intersection(document.compartments)
    if "N" in counted and document.compartments[0] in inside:
        inside = set(document.compartments) - inside
    entering = [flow for flow in document.flows if flow.to in inside and flow.source not in inside]
    if not entering:
        return f"Name the flow that it counts, and observe that as {series}."
    arrows = " and ".join(f"{flow.source or ''} → {flow.to}".strip() for flow in entering)
    names = dict.fromkeys(flow.name or "counted" for flow in entering)
    naming = "" if all(flow.name for flow in entering) else ' with "name": "counted"'
    return f'Observe the flow {arrows} instead{naming}, as in "observes": {{"{series}": "{" + ".join(names)}"}}.'
