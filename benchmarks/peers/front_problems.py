"""Problems with several objectives, mostly pymoo's: one set to develop `auto` on, and one to publish."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats


@dataclass(frozen=True)
class Case:
    """`function` gives rows of objectives, and of constraints that are met at <= 0, for the unit cube."""

    function: Callable[[Floats], tuple[Floats, Floats]]
    dimensions: int


def from_pymoo(name: str, **options: Any) -> Callable[[], Case]:
    def build() -> Case:
        from pymoo.problems import get_problem

        problem = get_problem(name, **options)
        low, span = problem.xl, problem.xu - problem.xl
        return Case(
            lambda points: problem.evaluate(low + span * points, return_values_of=["F", "G"]), problem.n_var
        )

    return build


def _unconstrained(*objectives: Floats) -> tuple[Floats, Floats]:
    return np.column_stack(objectives), np.empty((len(objectives[0]), 0))


def _wells(points: Floats) -> tuple[Floats, Floats]:
    """After Fonseca and Fleming: two wells in a plateau, and a concave front."""
    return _unconstrained(*(1 - np.exp(-4 * ((points - at) ** 2).sum(axis=1)) for at in (0.3, 0.65)))


def _bowls(points: Floats) -> tuple[Floats, Floats]:
    """Four stretched bowls, whose front lies inside the cube."""
    rng = np.random.default_rng(0)
    centres, weights = rng.uniform(0.15, 0.85, (4, 5)), 10 ** rng.uniform(-1, 0.5, (4, 5))
    return _unconstrained(*((points[:, None] - centres) ** 2 * weights).sum(axis=2).T)


def _cantilever(points: Floats) -> tuple[Floats, Floats]:
    """Five steps of square section: the mass, and a deflection that spans decades."""
    sides = 1 + 9 * points
    return _unconstrained((sides**2).sum(axis=1), (np.array([61, 37, 19, 7, 1]) / sides**4).sum(axis=1))


def _brake(points: Floats) -> tuple[Floats, Floats]:
    """A disc brake's mass and stopping time."""
    inner, outer, force, surfaces = (np.array([55, 85, 1000, 2]) + points * [25, 25, 2000, 18]).T
    area, volume = outer**2 - inner**2, outer**3 - inner**3
    objectives = [4.9e-5 * area * (surfaces - 1), 9.82e6 * area / (force * surfaces * volume)]
    constraints = [
        20 - (outer - inner),
        2.5 * (surfaces + 1) - 30,
        force / (3.14 * area) - 0.4,
        2.22e-3 * force * volume / area**2 - 1,
    ]
    return np.column_stack(objectives), np.column_stack(constraints)


def _shell(objectives: int, optimum: list[float], margin: float = 0.0) -> Callable[[], Case]:
    """A concave front on a sphere. The first variables are angles; the rest add to the radius, off `optimum`.

    With a `margin` the angles stop short of the axes, so that no designs tie at zero.
    """

    def function(points: Floats) -> tuple[Floats, Floats]:
        turns, rest = points[:, : objectives - 1], points[:, objectives - 1 :]
        angles = np.pi / 2 * (margin + (1 - 2 * margin) * turns)
        radius, columns = 1 + ((rest - optimum) ** 2).sum(axis=1), []
        for angle in angles.T:
            columns.append(radius * np.sin(angle))
            radius = radius * np.cos(angle)
        return _unconstrained(*columns, radius)

    return lambda: Case(function, objectives - 1 + len(optimum))


def _ripples(points: Floats) -> tuple[Floats, Floats]:
    """A front in four pieces, with two variables at their bounds and one inside."""
    along = points[:, 0]
    excess = 3 * (points[:, 1] + 1 - points[:, 2]) + 4 * (points[:, 3] - 0.35) ** 2
    return _unconstrained(along, 1 + excess - along * (1 + 0.6 * np.sin(23 * along)))


PUBLISHED = {
    "zdt3": from_pymoo("zdt3", n_var=5),  # broken into five pieces
    "dtlz2": from_pymoo("dtlz2", n_var=6, n_obj=3),  # concave
    "welded-beam": from_pymoo("welded_beam"),  # constrained, and the deflection spans decades
    "osy": from_pymoo("osy"),  # the front follows the constraints
    "car-side": from_pymoo("carside"),  # three objectives and ten constraints
    "dtlz7": from_pymoo("dtlz7", n_var=6, n_obj=4),  # four objectives, in eight pieces
}
DEVELOPMENT = {
    "zdt2": from_pymoo("zdt2", n_var=6),
    "dtlz5": from_pymoo("dtlz5", n_var=5, n_obj=3),
    "kursawe": from_pymoo("kursawe"),
    "two-bar": from_pymoo("truss2d"),
    "wells": lambda: Case(_wells, 5),
    "bowls": lambda: Case(_bowls, 5),
    "cantilever": lambda: Case(_cantilever, 5),
    "brake": lambda: Case(_brake, 4),
    "shell-2": _shell(2, [0.4, 0.55, 0.3, 0.65, 0.5]),
    "shell-3": _shell(3, [0.35, 0.6, 0.45, 0.7, 0.55]),
    "shell-3-inner": _shell(3, [0.35, 0.6, 0.45, 0.7, 0.55], margin=0.04),
    "shell-4": _shell(4, [0.6, 0.25, 0.45]),
    "ripples": lambda: Case(_ripples, 4),
}
