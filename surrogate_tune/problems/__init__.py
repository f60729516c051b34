"""Problems score designs."""

from surrogate_tune.inputs.registry import Registry
from surrogate_tune.problems.base import ProblemOptions

PROBLEMS: Registry[ProblemOptions] = Registry(
    "problem",
    __name__,
    {
        "truss-10": "truss:Truss10",
        "truss-15": "truss:Truss15",
        "truss-25": "truss:Truss25",
        "truss-47": "truss:Truss47",
        "truss-52": "truss:Truss52",
        "truss-72": "truss:Truss72",
        "truss-200": "truss:Truss200",
        "truss": "truss:TrussFile",
    },
)
