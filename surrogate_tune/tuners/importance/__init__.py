"""Assessing parameters by adaptive importance sampling, after Dillen et al. (2021)."""

from surrogate_tune.tuners.importance.options import ImportanceSampling

__all__ = ["ImportanceSampling"]
