"""The parameters of a user's algorithm that are not tuned."""

from surrogate_tune.usercode.fixed import Fixed

__all__ = ["Fixed"]
