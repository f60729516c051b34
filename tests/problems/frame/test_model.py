import numpy as np
import pytest
from scipy.linalg import eigh

from surrogate_tune.problems.frame.members import Members
from surrogate_tune.problems.frame.model import Frame, freedoms

EA, EI, MASS, LENGTH = 4e7, 3e3, 2.5, 1.7


def beam(angle=0.0):
    return Frame(np.array([[0, 0], [np.cos(angle), np.sin(angle)]]) * LENGTH, np.array([[0, 1]]))


def ring(count):
    angles = 2 * np.pi * np.arange(count) / count
    ends = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
    return Frame(LENGTH * np.column_stack([np.cos(angles), np.sin(angles)]), ends)


def matrices(frame):
    return frame.assemble(frame.stiffness(EA, EI)).toarray(), frame.assemble(frame.mass(MASS)).toarray()


def deflect(frame, held, forces):
    free = np.setdiff1d(np.arange(3 * len(frame.nodes)), held)
    load, motion = np.zeros((2, 3 * len(frame.nodes)))
    load[list(forces)] = list(forces.values())
    motion[free] = np.linalg.solve(matrices(frame)[0][np.ix_(free, free)], load[free])
    return motion


def omegas(frame, held):
    free = np.setdiff1d(np.arange(3 * len(frame.nodes)), held)
    return np.sqrt(np.abs(eigh(*(own[np.ix_(free, free)] for own in matrices(frame)), eigvals_only=True)))


@pytest.mark.parametrize("angle", [0, 0.6, 2.5, -np.pi / 2])
def test_a_cantilever_under_a_tip_load(angle):
    frame, pull, push = beam(angle).divided(4), 900, 70
    force = (pull + 1j * push) * np.exp(1j * angle)
    motion = deflect(frame, [0, 1, 2], {3: force.real, 4: force.imag})
    tip = (pull * LENGTH / EA + 1j * push * LENGTH**3 / (3 * EI)) * np.exp(1j * angle)
    np.testing.assert_allclose(motion[3:6], [tip.real, tip.imag, push * LENGTH**2 / (2 * EI)])
    root = frame.end_forces(frame.stiffness(EA, EI), motion)[0]
    np.testing.assert_allclose(root, [-pull, -push, -push * LENGTH, pull, push, 0.75 * push * LENGTH])


@pytest.mark.parametrize(
    ("held", "roots"),
    [
        ([0, 1, 2], [1.875104, 4.694091, 7.854757]),
        ([0, 1, 3, 4], [np.pi, 2 * np.pi, 3 * np.pi]),
        ([0, 1, 2, 3, 4, 5], [4.730041, 7.853205, 10.995608]),
    ],
)
def test_bending_frequencies(held, roots):
    exact = (np.array(roots) / LENGTH) ** 2 * np.sqrt(EI / MASS)
    np.testing.assert_allclose(omegas(beam(0.6).divided(24), held)[:3], exact, rtol=5e-5)


def test_the_first_axial_frequency():
    held = [0, *(freedom for freedom in range(75) if freedom % 3)]
    exact = np.pi / (2 * LENGTH) * np.sqrt(EA / MASS)
    assert omegas(beam().divided(24), held)[0] == pytest.approx(exact, rel=3e-4)


def test_a_thin_ring():
    frame = ring(96)
    motion = deflect(frame, freedoms([48]), {0: 1.0})
    stretch = (np.pi / 4 - 2 / np.pi) * LENGTH**3 / EI + np.pi / 4 * LENGTH / EA
    assert motion[0] == pytest.approx(stretch, rel=2e-3)
    waves = np.array([2, 2, 3, 3])
    exact = waves * (waves**2 - 1) / np.sqrt(waves**2 + 1) * np.sqrt(EI / MASS) / LENGTH**2
    np.testing.assert_allclose(omegas(frame, [])[3:7], exact, rtol=2e-3)


def test_a_member_has_the_dynamic_stiffness_of_a_continuous_beam():
    square = 4e5 - 1e4j
    found = Members(32, EA, EI, MASS).dynamic_stiffness(beam(), np.array([square]))[0, 0]
    k, b = np.sqrt(square * MASS / EA), (square * MASS / EI) ** 0.25
    c, s, ch, sh = (function(b * LENGTH) for function in (np.cos, np.sin, np.cosh, np.sinh))
    np.testing.assert_allclose(
        found[0, [0, 3]], EA * k * np.array([np.cos(k * LENGTH), -1]) / np.sin(k * LENGTH), rtol=1e-5
    )
    exact = np.array([b * (c * sh + s * ch), s * sh, -b * (s + sh), ch - c]) * EI * b**2 / (1 - c * ch)
    np.testing.assert_allclose(found[1, [1, 2, 4, 5]], exact, rtol=1e-4)
