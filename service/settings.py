"""Settings, each read from the environment variable EPIFIT_<NAME>."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import platformdirs
from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from epifit.support.errors import InputError, first_error
from epifit.support.limits import Limits
from service.channels import listing as channel_listing
from service.channels.message import Channel
from service.sources.listing import Source, listed
from service.support.addresses import check_address, check_broker

DEFAULT_SOURCE = "https://raw.githubusercontent.com/pcm-dpc/COVID-19/master"


def _split(value: Any) -> Any:
    return [part.strip().rstrip("/") for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaList = Annotated[list[str], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="EPIFIT_", env_ignore_empty=True, hide_input_in_errors=True)

    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("epifit"))
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    workers: Annotated[int, Field(ge=0, le=256)] = 2
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    dpc_source: SecretStr = SecretStr(DEFAULT_SOURCE)  # a mirror's address may hold a password
    sources: Path | None = None
    source_pause_seconds: PositiveFloat = 5
    source_timeout_seconds: PositiveFloat = 20
    source_attempts: PositiveInt = 3
    channels: Path | None = None

    lease_seconds: Annotated[float, Field(ge=1)] = 15
    max_attempts: PositiveInt = 3
    job_seconds: PositiveFloat = 900

    keep_days: Annotated[int, Field(gt=0, le=36_500)] | None = None

    require_key: bool = False
    allow_no_key: bool = False
    public_read: bool = False
    allowed_hosts: CommaList = []
    cors_origins: CommaList = []
    allow_forwarded: bool = False
    trusted_proxies: CommaList = ["127.0.0.1", "::1"]

    max_body_bytes: PositiveInt = 1_000_000
    max_upload_bytes: PositiveInt = 50_000_000
    max_download_bytes: PositiveInt = 200_000_000
    max_queue_depth: PositiveInt = 10_000
    max_requests_per_minute: PositiveInt = 60_000
    max_response_rows: PositiveInt = 500_000
    max_heavy_requests: PositiveInt = 32

    @field_validator("broker_url")
    @classmethod
    def _readable_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url:
            check_broker(url.get_secret_value())
        return url

    @field_validator("dpc_source")
    @classmethod
    def _readable_source(cls, source: SecretStr) -> SecretStr:
        if source.get_secret_value().lower().startswith(("http://", "https://")):
            check_address(source.get_secret_value())
        return source

    @model_validator(mode="after")
    def _one_way_to_run(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError("EPIFIT_BROKER_URL needs EPIFIT_DATABASE_URL, since all workers must share one database")
        return self

    @property
    def listed_sources(self) -> dict[str, Source]:
        return listed(self.dpc_source.get_secret_value(), self.sources)

    @property
    def listed_channels(self) -> dict[str, Channel]:
        return channel_listing.listed(self.channels)

    @property
    def embedded(self) -> bool:
        return self.broker_url is None


def load_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        problem = first_error(error)
        name = "settings" if problem.field == "body" else f"EPIFIT_{problem.field.upper()}"
        raise InputError(name, problem.cause, "Correct the environment and start again.") from None
    _ = settings.listed_sources, settings.listed_channels  # a mistake in either file stops the start
    return settings
