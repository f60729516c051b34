"""The user's own problem: a Python function, a command, or simulations that are run by hand."""

from surrogate_tune.problems.user.command import CommandProblem
from surrogate_tune.problems.user.function import FunctionProblem
from surrogate_tune.problems.user.variables import BY_HAND_ONLY, ManualProblem

__all__ = ["BY_HAND_ONLY", "CommandProblem", "FunctionProblem", "ManualProblem"]
