import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.sparse.linalg import spsolve

from surrogate_tune.problems import PROBLEMS
from surrogate_tune.problems.frame.boom import BEAMS, JOINTS
from surrogate_tune.problems.frame.model import Frame


def matrices(frame):
    return frame.assemble(frame.stiffness(69.87e6, 12.86e3)), frame.assemble(frame.mass(2.74))


def value(design):
    return PROBLEMS["boom"]().build().evaluate(np.array([design]), np.zeros(1, int))["out.value"][0]


def test_the_regular_boom_has_the_reference_modes():
    frame = Frame(JOINTS, BEAMS)
    assert sorted(frame.lengths.round(3)) == [1] * 30 + [1.414] * 10
    stiffness, mass = (matrix.toarray()[6:, 6:] for matrix in matrices(frame.divided(8)))
    hertz = np.sqrt(eigh(stiffness, mass, eigvals_only=True)) / (2 * np.pi)
    np.testing.assert_allclose(hertz[:4], [8.862, 43.92, 76.83, 86.06], rtol=2e-4)
    assert np.histogram(hertz, [0, 150, 250])[0].tolist() == [18, 24]


@pytest.mark.parametrize("design", [[0, 0, 0, 0], [0.25, 0.25, -0.25, -0.25], [-0.1, 0.07, 0.2, 0.13]])
def test_condensing_equals_solving_the_whole_mesh(design):
    joints = JOINTS.copy()
    joints[joints[:, 0] == 5] += np.reshape(design, (2, 2))
    mesh = Frame(joints, BEAMS).divided(8)
    stiffness, mass = matrices(mesh)
    end_stiffness, end_mass = matrices(
        Frame(mesh.nodes, mesh.ends[(mesh.nodes[mesh.ends, 0] == 10).all(axis=1)])
    )
    force = np.outer((mesh.nodes == [0.5, 0]).all(axis=1), [0.0, 1, 0]).ravel()
    energies = []
    for omega in 2 * np.pi * np.arange(150, 251, 5):
        matrix = stiffness + 20j * omega * mass - omega**2 * mass
        u = np.append(np.zeros(6), spsolve(matrix[6:, 6:], force[6:]))
        energies.append(np.vdot(u, (end_stiffness + omega**2 * end_mass) @ u).real / 4)
    assert value(design) == pytest.approx(1e6 * np.mean(energies), rel=1e-8)


def test_the_best_known_design():
    assert f"{value([0.013886, -0.25, 0.055915, 0.055394]):.7f}" in PROBLEMS["boom"].__doc__
