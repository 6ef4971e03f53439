"""A message names an upload's option as a query string has it. These say it as the command line or Python does."""

import re
import shlex

_OPTION = re.compile(
    r"`(columns|kinds|where|sum|missing|period|dated_by|weeks|series|date_order|decimal|encoding|sheet|region|population"
    r"|revisions|absent|timezone|split)(?:=([^`]*))?`"
)
_ROUTES = {"Send it to POST /simulations.": ("Use `epifit simulate`.", "Use epifit.simulate.")}


def for_command_line(text: str) -> str:
    def flag(match: re.Match[str]) -> str:
        name, value = "--" + match[1].replace("_", "-"), match[2]
        return f"`{name}`" if value is None or match[1] == "sum" else f"`{name} {shlex.quote(value)}`"

    return _OPTION.sub(flag, _without_routes(text, 0))


def for_python(text: str) -> str:
    def keyword(match: re.Match[str]) -> str:
        value = "True" if match[1] == "sum" else "..." if match[2] is None else repr(match[2])
        return f"`read={{{match[1]!r}: {value}}}`"

    return _OPTION.sub(keyword, _without_routes(text, 1))


def _without_routes(text: str, place: int) -> str:
    for route, said in _ROUTES.items():
        text = text.replace(route, said[place])
    return text
