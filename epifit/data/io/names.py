"""This module decides which names a user can give a series."""

import re

from epifit.data.io.options import ReadOptions
from epifit.data.io.vocabulary import ROLES
from epifit.data.kinds import BUILT_IN, Kind
from epifit.support.advice import option
from epifit.support.errors import InputError, quote

_NAME = re.compile(r"[^\W\d_][\w-]{0,59}")
_TAKEN_BY_RESULTS = re.compile(r"rt(_lower|_upper)?|beta|growth_rate|days|where|observed_.*|.*_(lower|upper)")
_LONGEST_SUGGESTION = 40  # characters
_MOST_HEADERS = {"region": 3, "date": 2}  # anything else has one


def check_name(name: str, field: str) -> None:
    if not _NAME.fullmatch(name) or name != name.lower() or _TAKEN_BY_RESULTS.fullmatch(name):
        cause = f"{quote(name)} cannot be a series' name, or is one that results use."
        raise InputError(field, cause, f"Use lower-case letters, digits and underscores, as in {plain_name(name)}.")


def plain_name(text: str) -> str:
    """Give a name that is allowed, and as like the text as can be."""
    plain = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_0123456789")[:_LONGEST_SUGGESTION]
    return plain if plain and not _TAKEN_BY_RESULTS.fullmatch(plain) else "my_series"


def check_named_options(options: ReadOptions) -> None:
    for name in [*options.columns, *options.kinds, *filter(None, [options.series])]:
        field = "columns" if name in options.columns else "kinds" if name in options.kinds else "series"
        if name in ROLES and field != "columns":
            raise InputError(field, f"{name} is not a series.", "Give the name of a series.")
        check_name(name, field)
    for name, kind in options.kinds.items():
        if BUILT_IN.get(name, kind) != kind:
            raise _built_in(name, kind)
    for name, headers in options.columns.items():
        if len(headers) > _MOST_HEADERS.get(name, 1):
            raise InputError("columns", f"{name} is given {len(headers)} headers.", "Give it one.")


def _built_in(name: str, wanted: Kind) -> InputError:
    relatives = (f"new_{name}", name.removeprefix("new_"))
    other = next((each for each in relatives if BUILT_IN.get(each) == wanted), "my_series")
    remedy = "Read the column under another name, as in " + option("columns", other, name) + "."
    return InputError("kinds", f"{name} is built in, and is always a {BUILT_IN[name]}.", remedy)
