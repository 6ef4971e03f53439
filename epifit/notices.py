"""Things that a reader of a dataset or a result ought to know."""

from pydantic import BaseModel, ConfigDict


class Notice(BaseModel):
    """A warning or a quality note: a stable code for programs, and plain words for people."""

    model_config = ConfigDict(frozen=True)

    code: str
    message: str
    region: str | None = None
    series: str | None = None
