"""The query parameters of a list."""

from typing import Annotated

from fastapi import Query

Cursor = Annotated[int | None, Query(ge=1, le=10**15, description="The next_cursor of the page before")]
Limit = Annotated[int, Query(ge=1, le=500)]
