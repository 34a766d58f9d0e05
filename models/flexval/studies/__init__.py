"""The five energy studies."""

from typing import Any

from flexval.kind import Kind

STUDIES: dict[str, Kind[Any, Any]] = {}
