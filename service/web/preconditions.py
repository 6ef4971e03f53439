"""The headers that make a write conditional."""

from typing import Annotated

from fastapi import Depends, Header

from service.store.conditions import Condition


async def _condition(
    if_match: Annotated[str | None, Header(description="Only if this is still the ETag, or the version")] = None,
    if_none_match: Annotated[str | None, Header(description="* means only if there is none yet")] = None,
) -> Condition:
    return Condition(if_match, if_none_match)


Precondition = Annotated[Condition, Depends(_condition)]
