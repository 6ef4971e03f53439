"""What the network was learnt from, as `origin.json` holds it beside the weights."""

from datetime import date

from pydantic import BaseModel


class LearntSet(BaseModel):
    first_date: date
    last_date: date
    sha256: dict[str, str]  # of each file, by its path in the folder of the data


class LearntSource(BaseModel):
    """Examples that are made in one way, from one set or by simulation."""

    set: str | None
    share: float  # of the learning, before the shares are scaled to add up to 1
    seed: int
    examples: int


class Origin(BaseModel):
    weights_sha256: str
    seeds: list[int]  # one for each network
    steps: int  # of Adam, for each network
    sets: dict[str, LearntSet]
    sources: dict[str, LearntSource]
    features: dict[str, float]  # the network's inputs in their order, each with its value on the epidemic of probe.py
