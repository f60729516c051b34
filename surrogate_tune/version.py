"""The version, which the results record."""

__version__ = "0.1.0"
