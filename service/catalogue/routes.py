from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Body, Path, Query, Response
from pydantic import BaseModel, Field

from epifit.data.diseases import DISEASES, DiseaseName
from epifit.forecasters.mechanistic.forecaster import Mechanistic
from epifit.forecasters.registry import BUILT_IN_FORECASTERS, catalogue
from epifit.mechanistic.models.building import build, outline
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.mechanistic.models.document import ModelDocument
from epifit.mechanistic.models.naming import check_overdispersion
from epifit.reporting.tables import daily_rows
from epifit.reproduction.indicators import Indicators
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.notices import Notice
from service.catalogue import store
from service.catalogue.describe import ModelInfo, describe
from service.problems import not_found
from service.store.paging import Page
from service.store.tables import models
from service.support.addresses import NAME_PATTERN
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
    *({"model": name, **entry.example} for name, entry in MODELS.items() if "initial" in entry.example),
]
_DOCUMENT = describe(BUILT_IN_FORECASTERS["sir"]).model_dump(mode="json")["document"]


class SimulationResult(BaseModel):
    indicators: Indicators
    warnings: list[Notice] = []
    ends: dict[str, list[int]] = Field({}, description="With stochastic: each compartment's last value in each run")
    rows: list[dict[str, str | float | None]]


OwnName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["mine"])]


class DiseaseInfo(BaseModel):
    name: DiseaseName
    title: str
    mean: float = Field(description="Of its generation interval, in days")
    sd: float
    source: str


@router.get("/diseases")
def list_diseases() -> Page[DiseaseInfo]:
    """Those that a dataset or a calibration can name, with the generation interval that Rt then assumes."""
    items = [
        DiseaseInfo(name=name, title=each.title, mean=each.mean_days, sd=each.sd_days, source=each.source)
        for name, each in DISEASES.items()
    ]
    return Page(items=items, next_cursor=None)


@router.get("/models")
def list_models(context: Context) -> Page[ModelInfo]:
    """The built-in ones, and then the users'."""
    with context.engine.connect() as db:
        rows = db.execute(sa.select(models).order_by(models.c.name)).all()
    own = (outline(row.name, ModelDocument.model_validate(row.document)) for row in rows)
    return Page(items=[describe(entry) for entry in (*catalogue().values(), *map(Mechanistic, own))], next_cursor=None)


@router.get("/models/{name}", responses=problems(404))
def read_model(context: Context, name: Annotated[str, Path(examples=["fseird"])]) -> ModelInfo:
    """Its options, its parameters with their bounds, an example request, and its `document` if it has one."""
    if name in catalogue():
        return describe(catalogue()[name])
    with context.engine.connect() as db:
        document = store.find(db, name) if name.isprintable() else None
    if document is None:
        raise not_found("model", name, "/models")
    return describe(Mechanistic(outline(name, document)))


@router.put(
    "/models/{name}",
    responses={201: {"model": ModelInfo, "description": "The model is new"}} | problems(409, 413),
    dependencies=HEAVY,
)
def store_model(
    context: Context,
    response: Response,
    name: OwnName,
    document: Annotated[ModelDocument, Body(examples=[_DOCUMENT])],
    dry_run: Annotated[bool, Query(description="Check it, and store nothing")] = False,
) -> ModelInfo:
    """Calibrations, simulations, backtests and schedules can then name it. Jobs keep the document that they used."""
    store.check_own(name)
    described = describe(Mechanistic(build(name, document, context.settings)))
    check_overdispersion(document)
    if not dry_run:
        with context.engine.begin() as db:
            response.status_code = 201 if store.save(db, name, document, context.settings) else 200
    return described


@router.delete("/models/{name}", status_code=204, responses=problems(404, 409))
def delete_model(context: Context, name: OwnName) -> None:
    """Refused while a schedule names it."""
    with context.engine.begin() as db:
        store.delete(db, name)


@router.post("/simulations", response_model=SimulationResult, responses=CSV_TOO | problems(413))
async def run_simulation(
    context: Context,
    tables: Tables,
    request: Annotated[SimulationRequest, Body(examples=_EXAMPLES)],
    format: Format = "json",
) -> Response:
    """Run given parameters, and answer at once. Nothing is stored."""

    def answer() -> Response:
        with context.engine.connect() as db:
            asked = store.resolved(db, request)
        simulation = simulate(asked, context.settings)
        context.heavy.hold(simulation.columns.values())
        rows, beside = daily_rows(asked.start, simulation.columns), simulation.beside_the_rows()
        return tables.respond(rows, ["date", *simulation.columns], format, "simulation", False, beside)

    return await context.heavy.run_model(answer)
