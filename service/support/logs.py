"""A JSON object per line on standard error, with the ids of the request and the job, and no secrets."""

import json
import logging
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

REQUEST_ID: ContextVar[str | None] = ContextVar("request_id", default=None)
JOB_ID: ContextVar[str | None] = ContextVar("job_id", default=None)

_SECRETS = re.compile(r"(?<=://)[^\s\"]+(?=@)|\bepifit_[\w-]{43}|\bwhsec_[\w+/=]+|(?<=password=)[^&\s\"\\]+")
_CHATTY = (
    "httpx",
    "httpcore",
    "alembic",
    "numba",
    "matplotlib",
    "celery.app.trace",
    "celery.worker.strategy",
    "celery.beat",
)


def redacted(text: str) -> str:
    """Without API keys, signing secrets, or the credentials in an address."""
    return _SECRETS.sub("***", text)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "pid": record.process,
            "request_id": REQUEST_ID.get(),
            "job_id": JOB_ID.get(),
            **getattr(record, "fields", {}),
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return redacted(json.dumps({name: value for name, value in entry.items() if value is not None}, default=str))


def configure_logs(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _CHATTY:
        logging.getLogger(name).setLevel(logging.WARNING)
