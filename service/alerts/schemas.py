"""Alerts as the API shows them."""

import datetime as dt
from typing import Any, Literal

from pydantic import BaseModel, Field

AlertType = Literal["alert.signal", "alert.level", "alert.above", "alert.failure", "job.succeeded", "job.failed"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class Delivery(BaseModel):
    channel: str
    status: DeliveryStatus = Field(
        description="It has failed once a day of attempts has, or a webhook has answered 410"
    )
    attempts: int
    next_attempt_at: dt.datetime | None
    delivered_at: dt.datetime | None
    error: str | None = Field(description="Of the last attempt, if it failed")


class Alert(BaseModel):
    id: str = Field(description="A webhook has it as webhook-id, in every attempt")
    type: AlertType
    timestamp: dt.datetime = Field(description="When it was raised")
    dataset: str
    region: str | None
    date: dt.date = Field(description="Of the report, the forecast's origin or the failure")
    text: str
    data: dict[str, Any] = Field(description="As a webhook has it")
    deliveries: list[Delivery]
