import numpy as np
import pytest
from scipy.optimize import minimize

from surrogate_tune.core.goal import Goal
from surrogate_tune.problems import PROBLEMS
from surrogate_tune.problems.frame.ring import LOADS, Section


@pytest.fixture(scope="module")
def ring():
    return PROBLEMS["spoked-ring"]().build()


def test_stresses_in_a_rectangle():
    section = Section(np.full(4, 10.0), 5.0)
    assert section.von_mises(np.array([[-400.0, 0, -2000, 400, 0, 2000]])).max() == pytest.approx(2 + 3)
    assert section.von_mises(np.array([[0, -400.0, 0, 0, 400, 0]])).max() == pytest.approx(3**0.5 * 1.5 * 2)


def test_a_tee_is_most_stressed_at_the_tip_of_its_stem():
    section = Section(
        np.array([4.0, 1, 1]), 1.0
    )  # the centroid is 1 from the flange's face and 2 from the tip
    assert (section.area, section.inertia) == pytest.approx((6, 4))
    stresses = section.von_mises(np.array([[-6.0, 0, -8, 6, 0, 8]]))
    np.testing.assert_allclose(stresses[:, 0, [0, -1]], [[1, 5], [1, 5]])


def test_the_banded_solution_equals_a_dense_one(ring):
    frame, design = ring.frame, np.array([50.0, 7, 12, 5, 20, 9])
    sections = [Section(design[:5], 12)] * 48 + [Section(design[5:], 40)] * 8
    elements = frame.stiffness(*2e5 * np.array([(own.area, own.inertia) for own in sections]).T)
    forces, motion = np.zeros((2, 56, 3))
    for degrees, outward, tangential in LOADS:
        x, y = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        (node,) = np.flatnonzero(np.isclose(frame.nodes, [500 * x, 500 * y]).all(axis=1))
        forces[node, :2] = outward * x - tangential * y, outward * y + tangential * x
    motion.flat[:144] = np.linalg.solve(frame.assemble(elements).toarray()[:144, :144], forces.flat[:144])
    ends = frame.end_forces(elements, motion.ravel())
    peak = max(own.von_mises(row[None]).max() for own, row in zip(sections, ends, strict=True))
    assert ring.evaluate(design[None], np.zeros(1, int))["out.value"][0] == pytest.approx(peak)


def test_the_mass_limit_is_cheap_and_leaves_room(ring):
    designs = ring.variables.sample(300, np.random.default_rng(0))
    calls = ring.evaluate(designs, np.zeros(300, int))
    np.testing.assert_array_equal(calls["out.constraints"], ring.cheap_constraints(designs))
    volumes = 2 * np.pi * 500 * 12 * designs[:, :5].sum(axis=1) + 8 * 350 * 40 * designs[:, 5]
    np.testing.assert_allclose(48 * (1 + calls["out.constraints"][:, 0]), 7.85e-6 * volumes, rtol=1e-3)
    assert 0.2 < Goal().judge(calls).feasible.mean() < 0.4


def test_local_searches_meet_at_the_best_known_design_on_the_mass_limit(ring):
    def margins(z):
        return np.append(z[6] - ring.stresses(z[:6]) / 10, -50 * ring.cheap_constraints(z[None, :6]))

    for start in ring.variables.sample(3, np.random.default_rng(1)):
        bounds, constraints = [*ring.variables.bounds, (0, None)], {"type": "ineq", "fun": margins}
        best = minimize(
            lambda z: z[6], [*start, 200], method="SLSQP", bounds=bounds, constraints=constraints
        ).x
        calls = ring.evaluate(best[None, :6], np.zeros(1, int))
        assert calls["out.value"][0] == pytest.approx(367.981, abs=2e-3)
        assert calls["out.constraints"][0, 0] == pytest.approx(0, abs=1e-6)
        assert "367.981" in PROBLEMS["spoked-ring"].__doc__
