"""Every kind of run, registered once."""

from typing import Any

from flexval.kind import Kind
from flexval.studies import STUDIES
from flexval.valuation import VALUATION

KINDS: dict[str, Kind[Any, Any]] = {VALUATION.name: VALUATION, **STUDIES}
