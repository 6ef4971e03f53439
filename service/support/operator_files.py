"""The TOML files in which the operator lists sources and channels."""

import tomllib
from pathlib import Path
from typing import Any

from epifit.support.errors import InputError


def read_toml(path: Path, setting: str) -> dict[str, Any]:
    try:
        return tomllib.loads(path.expanduser().read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(setting, f"The file cannot be read as TOML: {error}.", "Correct it.") from None
