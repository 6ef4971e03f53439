"""The files that are made from the code. Run from the checkout, this writes them; a test fails when they are stale."""

import json
from pathlib import Path

from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from service.app import api
from service.catalogue.describe import ModelInfo, describe


def _model_section(model: ModelInfo) -> list[str]:
    def code(names: list[str]) -> str:
        return ", ".join(f"`{name}`" for name in names)

    lines = [f"## `{model.name}`", "", f"{model.summary}." + (f" Source: {model.source}." if model.source else ""), ""]
    if model.flows:
        lines += ["```", *model.flows, "```", ""]
    lines.append(f"- Gives {code(model.series)}.")
    if model.fits:
        lines.append(f"- Is fitted to {code(model.fits)}, and reads {code(model.needs)} where the data have them.")
        lines.append(f"- By default fits the last {model.default_days} days, by `{model.optimizer}`.")
    if model.parameters:
        lines += ["", "| Parameter | Meaning | Bounds | By default |", "|---|---|---|---|"]
    for parameter in model.parameters:
        role = f"{parameter.value:.3g}" if parameter.fixed else "estimated" if model.can_fit else "must be given"
        role += " per interval" if parameter.per_interval else ""
        lines.append(
            f"| `{parameter.name}` | {parameter.meaning} | {parameter.min:.3g} to {parameter.max:g} | {role} |"
        )
    if model.options:
        lines += ["", "| Option | Meaning | Default |", "|---|---|---|"]
    lines += [
        f"| `{option.name}` | {option.description} | `{json.dumps(option.default)}` |" for option in model.options
    ]
    return [*lines, ""]


def generated_files() -> dict[str, str]:
    reference = [
        "# Model reference",
        "",
        "`make generated` writes this page from the models' declarations, as `GET /models` is made.",
        "[Models](models.md) says how to choose one and how each is fitted.",
        "",
        *(line for entry in BUILT_IN_FORECASTERS.values() for line in _model_section(describe(entry))),
    ]
    return {
        "openapi/openapi.json": json.dumps(api().openapi(), indent=1, ensure_ascii=False) + "\n",
        "docs/model-reference.md": "\n".join(reference),
    }


if __name__ == "__main__":
    for name, text in generated_files().items():
        Path(name).write_text(text, encoding="utf-8")
