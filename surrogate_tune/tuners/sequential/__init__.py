"""Tuning on a small budget with a Kriging model, after Bartz-Beielstein and Markon (2004)."""

from surrogate_tune.tuners.sequential.options import Sequential

__all__ = ["Sequential"]
