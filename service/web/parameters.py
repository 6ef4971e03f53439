"""Query parameters that a route does not have.

Where a mistake would cost data, each is refused. Elsewhere only a likely misspelling is, since
dashboards and caches add parameters of their own.
"""

from functools import cache

from fastapi import FastAPI, Request

from epifit.support.errors import InputError, quote, suggest


async def check_parameters(request: Request) -> None:
    if not request.query_params:
        return
    known, strict = _parameters(request.app, request.scope["route"].name), request.method in ("PUT", "DELETE")
    for name in request.query_params:
        if name not in known:
            near = [each for each in known if _is_near(name, each)]
            if near or strict:
                remedy = f"Did you mean {quote(near[0])}?" if near else suggest(name, known)
                raise InputError(name[:60], f"This route has no parameter {quote(name)}.", remedy)
        elif strict and not known[name] and len(set(request.query_params.getlist(name))) > 1:
            raise InputError(name, "It is given more than once.", "Keep one value.")


@cache
def _parameters(app: FastAPI, route: str) -> dict[str, bool]:
    """Whether each can be repeated."""
    return {
        each["name"]: any(form.get("type") == "array" for form in each["schema"].get("anyOf", [each["schema"]]))
        for operations in app.openapi()["paths"].values()
        for operation in operations.values()
        if operation["operationId"] == route
        for each in operation.get("parameters", ())
        if each["in"] == "query"
    }


def _is_near(given: str, real: str) -> bool:
    """Within one slip of the keys, or two of a long name, whatever the case and the marks."""
    typed, meant = ("".join(filter(str.isalnum, name[:80].lower())) for name in (given, real))
    return _within(typed, meant, 1 if len(meant) < 8 else 2)


def _within(a: str, b: str, slips: int) -> bool:
    """A slip is a letter added, dropped or changed, or two swapped."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not (a and b and slips):
        return max(len(a), len(b)) <= slips
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), *([(a[2:], b[2:])] if a[:2] == b[1::-1] else [])]
    return any(_within(*rest, slips - 1) for rest in rests)
