"""Calling an analysis driver as Dakota does: a parameters file in, a results file out."""
