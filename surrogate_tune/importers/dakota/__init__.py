"""Turning a Dakota study into a config that calls the same analysis driver."""

from surrogate_tune.importers.dakota.importer import convert

__all__ = ["convert"]
