"""Turning an irace scenario into a config that calls the same target runner."""

from surrogate_tune.importers.irace.importer import convert

__all__ = ["convert"]
