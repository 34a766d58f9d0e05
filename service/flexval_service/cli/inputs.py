"""Reads what a command is given: request files and settings."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from flexval.calibration import CALIBRATION
from flexval.kind import Kind
from flexval.kinds import KINDS
from flexval_service.cli import CommandError
from flexval_service.json_input import read_json

if TYPE_CHECKING:
    from flexval_service.settings import Settings

OFFLINE_KINDS: dict[str, Kind[Any, Any]] = {**KINDS, CALIBRATION.name: CALIBRATION}
"""A calibration needs no service when it brings its own values."""


def read_request(path: Path) -> Any:
    return read_json(sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes())


def kind_of(data: Any) -> str:
    """The kind that knows the most of this request's fields; a valuation unless another knows more."""

    def known(name: str) -> tuple[int, bool]:
        fields = [field.alias or key for key, field in OFFLINE_KINDS[name].request.model_fields.items()]
        return sum(field in data for field in fields), name == "valuation"

    return max(OFFLINE_KINDS, key=known) if isinstance(data, dict) else "valuation"


def read_settings(**overrides: Any) -> "Settings":
    """The environment's settings, under those options that were given."""
    from flexval_service.settings import Settings

    try:
        return Settings(**{name: value for name, value in overrides.items() if value})
    except ValidationError as error:
        # The values stay out of the message, since they include keys and passwords.
        lines = [
            "".join(f"FLEXVAL_{name}: ".upper() for name in detail["loc"][:1])
            + detail["msg"].removeprefix("Value error, ")
            for detail in error.errors()
        ]
        raise CommandError("\n".join(lines)) from None
