"""Values the flexibility in energy investments."""

from flexval.errors import InputError
from flexval.version import __version__

__all__ = ["InputError", "__version__"]
