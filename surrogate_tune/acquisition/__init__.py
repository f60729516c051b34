"""Acquisition functions, which say what evaluating a design promises, and the search for their maxima.

- `functions`: expected improvement, the probability of feasibility, a trust region, and their product
- `constraints`: outputs with limits, and a surrogate of each
- `failures`: keeping away from designs whose evaluation fails
- `region`: the designs that may be evaluated next
- `search`, `ascent`: the maximum of an acquisition function in that region

Everything here takes a `Space` and arrays, and knows no problem, algorithm or tuner.
"""
