"""The problems on which `auto` was developed. Each seed places, and turns or draws, a function anew."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from benchmarks.peers.problems import Case, budget_for
from surrogate_tune.arrays import Floats, stream

Function = Callable[[Floats], float]


def _index(z: Floats) -> Floats:
    return np.arange(1, len(z) + 1)


def _levy(z: Floats) -> float:
    w = 2.5 * z
    return np.sin(np.pi * w[0]) ** 2 + (w**2 * (1 + 10 * np.sin(np.pi * np.roll(w, -1) + 1) ** 2)).sum()


def _ackley(z: Floats) -> float:
    return 20 - 20 * np.exp(-3 * np.sqrt((z**2).mean())) + np.e - np.exp(np.cos(30 * np.pi * z).mean())


def _styblinski(z: Floats) -> float:
    x = 4 * z - 2.903534
    return (x**4 - 16 * x**2 + 5 * x + 78.33233141).sum()


def _dixon_price(z: Floats) -> float:
    x = 4 * z + 2.0 ** (2.0 ** (1 - _index(z)) - 1)
    return (x[0] - 1) ** 2 + (_index(z)[1:] * (2 * x[1:] ** 2 - x[:-1]) ** 2).sum()


# Of the offset from the optimum, with a box two wide; 0 at the optimum. The turned ones are rotated first.
ALIGNED: dict[str, Function] = {
    "weighted": lambda z: (_index(z) ** 3 * z**2).sum() + 0.3 * (z**4).sum(),
    "zakharov": lambda z: 25 * z @ z + (2.5 * _index(z) @ z) ** 2 + (2.5 * _index(z) @ z) ** 4,
    "dixon-price": _dixon_price,
    "levy": _levy,
    "styblinski": _styblinski,
    "alpine": lambda z: np.abs(8 * z * np.sin(8 * z) + 0.8 * z).sum(),
    "ripples": lambda z: (30 * z**2 + 2 * (1 - np.cos(37 * z))).sum(),
    "graded": lambda z: np.sinh(1.5 * z) ** 2 @ 1e4 ** np.linspace(1, 0, len(z)),
    "corner": lambda z: np.exp(z[::2]) @ _index(z[::2]) + (z[1::2] ** 2 @ _index(z[1::2])),
    "two-matter": lambda z: (z[0] + z[1] ** 2) ** 2 + 3 * np.sin(z[1]) ** 2 + 1e-3 * np.abs(z[2:]).sum(),
}
TURNED: dict[str, Function] = {
    "partial-sums": lambda z: (np.cumsum(z * _index(z)) ** 2).sum(),
    "lopsided": lambda z: (np.expm1(2.5 * z) - 2.5 * z) @ 30 ** np.linspace(0, 1, len(z)),
    "trough": lambda z: np.sinh(1.5 * z) ** 2 @ 1e4 ** np.linspace(1, 0, len(z)),
    "cubic-valley": lambda z: 50 * ((z[1:] - z[:-1] ** 3 - z[:-1] ** 2) ** 2).sum() + z @ z,
    "largest": lambda z: np.abs(z * np.sqrt(_index(z))).max(),
    "ackley": _ackley,
    "salomon": lambda z: 1 - np.cos(40 * np.linalg.norm(z)) + 4 * np.linalg.norm(z),
    "terraces": lambda z: np.floor(12 * np.abs(z)) @ _index(z) + 0.01 * z @ z,
    "rough": lambda z: (z**2 @ _index(z)) ** 0.7 * (1.3 + np.sin(23 * z + 1).mean() * np.cos(51 * z).mean()),
}


def _placed(name: str, size: int, rng: np.random.Generator) -> Function:
    centre, turn = rng.uniform(0.12, 0.88, size), np.linalg.qr(rng.standard_normal((size, size)))[0]
    if name == "corner":  # half of the variables are best at a bound
        lowest = ALIGNED[name](-2 * centre * (np.arange(size) % 2 == 0))
        return lambda x: ALIGNED[name](2 * (x - centre)) - lowest
    if name in ALIGNED:
        return lambda x: ALIGNED[name](2 * (x - centre))
    return lambda x: TURNED[name](turn @ (2 * (x - centre)))


def _drawn(name: str, size: int, rng: np.random.Generator) -> tuple[Function, float]:
    """A landscape with several basins, less its minimum, and the depth of that."""
    centres, depths = rng.uniform(0.1, 0.9, (5, size)), rng.uniform(0.3, 1, 5)
    rates = np.exp(rng.uniform(-1, 3.3, (5, size))) * 5 / size
    waves, phases = rng.standard_normal((30, size)) * 7 / np.sqrt(size), rng.uniform(0, 7, 30)
    function: Function = {
        "wells": lambda x: -depths @ np.exp(-(rates * (x - centres) ** 2).sum(axis=1)),
        "pits": lambda x: -np.sqrt(depths) @ np.exp(-3 * (rates * (x - centres) ** 2).sum(axis=1)),
        "funnels": lambda x: -(depths**2) @ (1 + 400 / size * ((x - centres) ** 2).sum(axis=1)) ** -0.7,
        "waves": lambda x: np.cos(waves @ x + phases).sum(),
        "decades": lambda x: np.exp(
            0.5 * np.cos(waves @ x + phases).sum() + 40 * ((x - centres[0]) ** 2).mean()
        ),
    }[name]
    starts = [*centres, *sorted(rng.random((300, size)), key=function)[:8]]
    lowest = min(minimize(function, start, bounds=[(0, 1)] * size).fun for start in starts)
    return lambda x: max(function(x) - lowest, 0.0), abs(lowest)


DRAWN = ("wells", "pits", "funnels", "waves", "decades")


def local(name: str, seed: int) -> Case:
    """Judged by the value at the end of a small budget."""
    family, size = name.split("/")[0], int(name.split("/")[1])
    rng = stream(seed, size, *family.encode())
    function = _drawn(family, size, rng)[0] if family in DRAWN else _placed(family, size, rng)
    return Case(function, size, budget_for(size))


def basins(name: str, seed: int) -> Case:
    """Judged by the evaluations that it takes to come within 1% of the minimum."""
    family, size = name.split("/")[0], int(name.split("/")[1])
    function, depth = _drawn(family, size, stream(seed, size, *family.encode()))
    return Case(function, size, 100, 0.01 * depth)


# Of two variables on a wide box: steep curved valleys, and many basins. Only ranks of their values are used.
PLANE: dict[str, Callable[[float, float], float]] = {
    "beale": lambda x, y: (1.5 - x + x * y) ** 2 + (2.25 - x + x * y**2) ** 2 + (2.625 - x + x * y**3) ** 2,
    "leon": lambda x, y: 100 * (y / 2 - (x / 2) ** 3) ** 2 + (1 - x / 2) ** 2,
    "camel": lambda x, y: (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + 4 * (y**2 - 1) * y**2 + 1.0316285,
    "ring": lambda x, y: 50 * (x**2 + y**2 - 6) ** 2 + (x - 2) ** 2 + (y - 2**0.5) ** 2,
    "bukin": lambda x, y: 30 * abs(y - 0.2 * x**2) + 0.3 * (x - 2) ** 2,
    "freudenstein": lambda x, y: (
        (3 * x - 13 + ((5 - y) * y - 2) * y) ** 2 + (3 * x - 29 + (y**2 + y - 14) * y) ** 2
    ),
    "michalewicz": lambda x, y: (
        2 - sum(np.sin(u) * np.sin(i * u * u / np.pi) ** 4 for i, u in ((1, x), (2, y)))
    ),
    "eggholder": lambda x, y: 12 - y * np.sin(4 * abs(x / 2 + y) ** 0.5) - x * np.sin(4 * abs(x - y) ** 0.5),
    "bird": lambda x, y: (
        107
        + np.sin(x) * np.exp((1 - np.cos(y)) ** 2)
        + np.cos(y) * np.exp((1 - np.sin(x)) ** 2)
        + (x - y) ** 2
    ),
    "griewank": lambda x, y: 1 + (x**2 + y**2) / 20 - np.cos(3 * x) * np.cos(2 * y),
}


def plane(name: str, seed: int) -> Case:
    rng = stream(seed, *name.encode())
    centre, turn = rng.uniform(0.35, 0.65, 2), np.linalg.qr(rng.standard_normal((2, 2)))[0]
    return Case(lambda x: PLANE[name.split("/")[0]](*(9 * turn @ (x - centre))), 2, budget_for(2))


def crashing(name: str, seed: int) -> Case:
    """Failures behind a wavy wall that hides the optimum or lies off it, or scattered at random."""
    kind, size = name.split("/")[0], int(name.split("/")[1])
    rng = stream(seed, size, *kind.encode())
    centre, normal, sway = rng.uniform(0.25, 0.75, size), *rng.standard_normal((2, size))
    normal *= np.sign(normal @ (centre - 0.5)) / np.linalg.norm(normal)

    def function(x: Floats) -> float:
        z = x - centre
        wall = z @ normal + 0.05 * np.sin(4 * z @ sway / np.sqrt(size))
        chance = np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32)).random()
        fails = {"hidden": wall > -0.08, "beside": wall > 0.06, "scattered": chance < 0.25}[kind]
        return np.nan if fails else ALIGNED["two-matter"](z) + np.log1p(4 * z @ z)

    return Case(function, size, budget_for(size))


DEVELOPMENT = {
    "local": (local, [f"{family}/{size}" for size in (2, 4, 9) for family in (*ALIGNED, *TURNED, *DRAWN)]),
    "plane": (plane, [f"{name}/2" for name in PLANE]),
    "basins": (basins, [f"{family}/{size}" for size in (2, 3, 5) for family in DRAWN]),
    "crashing": (
        crashing,
        [f"{kind}/{size}" for size in (3, 8) for kind in ("hidden", "beside", "scattered")],
    ),
}
