"""Problems score designs."""

from surrogate_tune.inputs.registry import Registry
from surrogate_tune.problems.base import ProblemOptions

PROBLEMS: Registry[ProblemOptions] = Registry(
    "problem",
    __name__,
    {},
)
