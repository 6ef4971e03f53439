"""From the text of a command's flags to the fields of a request."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from epifit.forecasters.registry import catalogue
from epifit.forecasters.requests import Template
from epifit.scenarios.requests import ScenarioRequest
from epifit.support.errors import InputError, first_error, quote
from service.catalogue.store import resolved
from service.cli.local import open_store
from service.settings import Settings

M = TypeVar("M", bound=BaseModel)


def validated(model: type[M], fields: Mapping[str, Any]) -> M:
    try:
        return model(**{name: value for name, value in fields.items() if value not in (None, {}, [])})
    except ValidationError as error:
        raise first_error(error) from None


def pairs(given: list[str] | None, flag: str) -> dict[str, Any]:
    """NAME=VALUE, where the value is JSON, a list with commas, or text."""
    found = {}
    for pair in given or ():
        name, equals, text = pair.partition("=")
        if not equals:
            raise InputError(flag, f"{quote(pair)} has no equals sign.", "Write it as NAME=VALUE.")
        found[name] = _value(text)
    return found


def distributions(given: str | None) -> str | dict[str, Any] | None:
    """One for all series, or SERIES=LAW for each, with commas between."""
    return pairs(given.split(","), "--likelihood") if given and "=" in given else given


def _value(text: str) -> Any:
    with suppress(ValueError):
        return json.loads(text)
    return [_value(part) for part in text.split(",")] if "," in text else text


def parameter_choices(given: list[str] | None, priors: list[str] | None = None) -> dict[str, Any]:
    """NAME=VALUE fixes a parameter, and NAME=MIN:MAX estimates it."""
    choices: dict[str, Any] = {
        name: {edge: part or None for edge, part in zip(("min", "max"), value.split(":", 1), strict=True)}
        if isinstance(value, str) and ":" in value
        else {"value": value}
        for name, value in pairs(given, "--parameter").items()
    }
    for name, parts in pairs(priors, "--prior").items():
        if not isinstance(parts, list) or len(parts) > 3:
            raise InputError(
                "--prior", f"The prior of {name} cannot be read.", "Write it as in gamma=lognormal,0.3,0.05."
            )
        choices.setdefault(name, {})["prior"] = dict(zip(("distribution", "mean", "sd"), parts, strict=False))
    return choices


def json_file(path: str, flag: str) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(flag, f"{quote(path, 300)} cannot be read as JSON: {error}.", "Check the file.") from None


def model_fields(model: str, settings: Settings) -> dict[str, Any]:
    """For a built-in name, a stored one, or a file."""
    if model in catalogue():
        return {"model": model}
    if model.lower().endswith(".json"):
        stem = Path(model).stem
        return {"model": Path(model).name if stem in catalogue() else stem, "document": json_file(model, "--model")}
    with open_store(settings).connect() as db:
        return {"model": model, "document": resolved(db, validated(Template, {"model": model})).document}


def scenario_request(path: str | None, factors: list[float] | None) -> ScenarioRequest | None:
    """From a file, which can hold a bare list, or else from factors on transmission."""
    if path:
        asked = json_file(path, "--scenarios")
    elif factors:
        asked = [{"name": f"× {k:g}", "changes": [{"type": "scale_transmission", "factor": k}]} for k in factors]
    else:
        return None
    return validated(ScenarioRequest, asked if isinstance(asked, dict) else {"scenarios": asked})
