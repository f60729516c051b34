import numpy as np
import pytest
from scipy import optimize, stats

from surrogate_tune.problems import PROBLEMS

# name: a minimiser, the minimum, and the value at the centre of the box
KNOWN = {
    "sphere": ([0] * 5, 0, 1.25),
    "rosenbrock": ([1] * 5, 0, 4),
    "modified-rosenbrock": ([0.059160, 0.053754, 0.053694, 0.053679, 0.052255], -370.346546, -355.596603),
    "ackley": ([0] * 5, 0, 0),
    "branin": ([np.pi, 2.275], 0.397887358, 24.129964414),
    "goldstein-price": ([0, -1], 3, 600),
    "hartman-3": ([0.114614, 0.555649, 0.852547], -3.862782148, -0.628022096),
    "hartman-6": ([0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301], -3.322368011, -0.505314992),
    "shekel-5": ([4.000037, 4.000133, 4.000037, 4.000133], -10.153199679, -0.575351409),
    "shekel-7": ([4.000573, 4.000689, 3.999490, 3.999606], -10.402940567, -0.715596183),
    "shekel-10": ([4.000747, 4.000593, 3.999663, 3.999510], -10.536409817, -0.864615835),
}


def build(name, **options):
    return PROBLEMS[name](**options).build()


def values(problem, designs):
    return problem.evaluate(np.array(designs, dtype=float), np.arange(len(designs)))["out.value"]


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    problem, (at, lowest, centre) = build(name), KNOWN[name]
    assert problem.variables.names == [f"x{i + 1}" for i in range(len(at))]
    found = values(problem, [at, problem.variables.bounds.mean(axis=1)])
    assert [*found, problem.minimum] == pytest.approx([lowest, centre, lowest], rel=1e-8)
    assert values(problem, problem.variables.sample(5000, np.random.default_rng(0))).min() > lowest


def test_options_set_the_dimensions_and_the_domain():
    ackley = build("ackley", dimensions=10, bound=32.768)
    assert ackley.variables.bounds.tolist() == [[-32.768, 32.768]] * 10
    assert values(ackley, [[1] * 10]) == pytest.approx([3.625385])
    assert build("modified-rosenbrock", dimensions=2).minimum == pytest.approx(-148.848595)
    designs = np.random.default_rng(0).uniform(-2, 2, (9, 7))
    assert values(build("rosenbrock", dimensions=7), designs) == pytest.approx(optimize.rosen(designs.T))


def test_noise_is_normal_and_follows_the_seed():
    problem, designs, seeds = build("sphere", noise=0.5), np.zeros((20_000, 5)), np.arange(20_000)
    assert problem.noisy and not build("sphere").noisy
    noise = problem.evaluate(designs, seeds)["out.value"]
    assert stats.kstest(noise, "norm", args=(0, 0.5)).pvalue > 0.001
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.03
    assert problem.evaluate(designs[:2], seeds[[7, 3]])["out.value"].tolist() == noise[[7, 3]].tolist()
