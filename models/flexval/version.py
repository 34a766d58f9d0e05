"""The release number, which every stored run records."""

__version__ = "0.1.0"
