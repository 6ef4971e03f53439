"""Prints the commands, settings and Python names of whichever epifit is first on the path."""

import inspect
import json
import tomllib
from importlib import import_module
from pathlib import Path

import typer.main

import epifit
from service.settings import Settings

TREE = Path(epifit.__file__).resolve().parents[1]


def commands(name, command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    parameters = {
        f"argument {arguments.index(each)}" if each in arguments else flag: {
            "required": each.required,
            "default": str(each.default),
            "repeatable": each.multiple,
        }
        for each in command.params
        for flag in each.opts
    }
    yield name, parameters
    for child, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {child}", inner)


def programs():
    """Each entry point is called, with the function that would run its Typer app replaced."""
    for name, entry in tomllib.loads((TREE / "pyproject.toml").read_text())["project"]["scripts"].items():
        module, function = entry.split(":")
        apps = []
        typer.Typer.__call__ = lambda app, apps=apps: apps.append(app)
        getattr(import_module(module), function)()
        yield from commands(name, typer.main.get_command(apps[0]))


def signature(function):
    return {
        name: {
            "position": number if each.kind <= each.POSITIONAL_OR_KEYWORD else None,
            "required": each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL),
            "default": repr(each.default),
        }
        for number, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def python_names():
    for name in epifit.__all__:
        value = getattr(epifit, name)
        yield name, signature(value) if inspect.isfunction(value) else {}
        for member, function in inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else ():
            if not member.startswith("_"):
                yield f"{name}.{member}", signature(function)


if __name__ == "__main__":
    found = {"commands": dict(programs()), "python": dict(python_names()), "settings": list(Settings.model_fields)}
    print(json.dumps(found | {"tree": str(TREE)}))
