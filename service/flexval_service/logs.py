"""One JSON object a line on standard error, with the id of the request being served."""

import logging
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
_logger = logging.getLogger("flexval")


def log(event: str, level: int = logging.INFO, error: BaseException | None = None, **fields: Any) -> None:
    if _logger.isEnabledFor(level):
        # Making the record here spares every request the walk up the stack that `Logger.log` takes.
        failure = None if error is None else (type(error), error, error.__traceback__)
        _logger.handle(_logger.makeRecord(_logger.name, level, "", 0, event, (), failure, extra={"fields": fields}))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info).encode(errors="replace").decode()
        return orjson.dumps(entry).decode()


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("flexval", "uvicorn.error"):
        logging.getLogger(name).setLevel(level.upper())
