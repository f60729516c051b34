"""Tools for the hot loops. The modules here import Numba, so import them only where code is about to run."""
