"""Tune stochastic algorithms and optimise slow simulations."""

__version__ = "0.1.0"
