from typing import Annotated, Any

from fastapi import APIRouter, Body, Path, Response
from pydantic import BaseModel

from epifit.models.catalogue.registry import CATALOGUE
from epifit.outputs.tables import daily_rows
from epifit.results import Indicators
from epifit.simulation import SimulationRequest, simulate
from service.catalogue.describe import ModelInfo, describe
from service.problems import not_found
from service.store.paging import Page
from service.web.context import HEAVY, Context
from service.web.errors import problems
from service.web.tables import CSV_TOO, Format, Tables

router = APIRouter(tags=["Models"])

_EXAMPLES = [
    {
        "model": "seird",
        "population": 10_000_000,
        "start": "2020-02-24",
        "days": 120,
        "initial": {"E": 150, "I": 150},
        "parameters": {"beta": 0.7, "alpha": 0.3, "gamma_r": 0.06, "gamma_d": 0.02},
    },
    *({"model": name, **entry.example} for name, entry in CATALOGUE.items() if "initial" in entry.example),
]


class SimulationResult(BaseModel):
    indicators: Indicators
    rows: list[dict[str, Any]]


@router.get("/models")
def list_models() -> Page[ModelInfo]:
    return Page(items=[describe(entry) for entry in CATALOGUE.values()], next_cursor=None)


@router.get("/models/{name}", responses=problems(404))
def read_model(name: Annotated[str, Path(examples=["fseird"])]) -> ModelInfo:
    """Its options, its parameters with their bounds, and an example request."""
    if name not in CATALOGUE:
        raise not_found("model", name, "/models")
    return describe(CATALOGUE[name])


@router.post("/simulations", response_model=SimulationResult, responses=CSV_TOO | problems(413), dependencies=HEAVY)
def run_simulation(
    context: Context,
    tables: Tables,
    request: Annotated[SimulationRequest, Body(examples=_EXAMPLES)],
    format: Format = "json",
) -> Response:
    """Run given parameters, and answer at once. Nothing is stored."""
    simulation = simulate(request, context.settings)
    rows, indicators = daily_rows(request.start, simulation.columns), simulation.indicators.model_dump()
    return tables.respond(rows, ["date", *simulation.columns], format, "simulation", False, {"indicators": indicators})
