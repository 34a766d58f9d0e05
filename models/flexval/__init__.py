"""Values the flexibility in energy investments."""

from flexval.errors import InputError
from flexval.results import Result
from flexval.valuation import ValuationRequest, value, value_many
from flexval.version import __version__

__all__ = ["InputError", "Result", "ValuationRequest", "__version__", "value", "value_many"]
