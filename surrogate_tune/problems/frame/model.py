"""Plane frames of Euler-Bernoulli elements, with rigid joints and consistent mass.

A node has three freedoms: x, y and an anticlockwise rotation. An element's own axes run along and across it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from surrogate_tune.arrays import Floats, Ints

AXIAL, BENDING = np.array([0, 3]), np.array([1, 2, 4, 5])  # among an element's six freedoms

# Of an element of unit length, stiffness and mass.
BAR_STIFFNESS = np.array([[1.0, -1], [-1, 1]])
BAR_MASS = np.array([[2, 1], [1, 2]]) / 6
BEAM_STIFFNESS = np.array([[12.0, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
BEAM_MASS = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420


def freedoms(nodes: ArrayLike) -> Ints:
    """Those of each node in turn, along the last axis."""
    nodes = np.asarray(nodes)
    return (3 * nodes[..., None] + np.arange(3)).reshape(*nodes.shape[:-1], -1)


@dataclass(frozen=True)
class Frame:
    """Element matrices have shape (..., elements, 6, 6) and are in the elements' own axes."""

    nodes: Floats  # (nodes, 2)
    ends: Ints  # (elements, 2)

    def divided(self, parts: int) -> "Frame":
        """Each element cut into `parts` consecutive ones. The old nodes keep their numbers."""
        first, last = self.nodes[self.ends.T][:, :, None]
        inner = (first + np.arange(1, parts)[:, None] / parts * (last - first)).reshape(-1, 2)
        numbers = len(self.nodes) + np.arange(len(inner)).reshape(len(self.ends), parts - 1)
        chains = np.hstack([self.ends[:, :1], numbers, self.ends[:, 1:]])
        ends = np.stack([chains[:, :-1], chains[:, 1:]], axis=2)
        return Frame(np.vstack([self.nodes, inner]), ends.reshape(-1, 2))

    @cached_property
    def lengths(self) -> Floats:
        return np.hypot(*self._spans.T)

    @cached_property
    def rotations(self) -> Floats:
        """From the frame's axes to each element's own."""
        cos, sin = self._spans.T / self.lengths
        rotations = np.zeros((len(cos), 6, 6))
        for x in 0, 3:
            rotations[:, x, x] = rotations[:, x + 1, x + 1] = cos
            rotations[:, x, x + 1], rotations[:, x + 1, x], rotations[:, x + 2, x + 2] = sin, -sin, 1
        return rotations

    @cached_property
    def _spans(self) -> Floats:
        return self.nodes[self.ends[:, 1]] - self.nodes[self.ends[:, 0]]

    def stiffness(self, axial: Floats | float, flexural: Floats | float) -> Floats:
        """Element matrices from EA and EI, for all elements or for each."""
        bar, beam = axial / self.lengths, flexural / self.lengths**3
        return self.combine(np.multiply.outer(bar, BAR_STIFFNESS), np.multiply.outer(beam, BEAM_STIFFNESS))

    def mass(self, per_length: Floats | float) -> Floats:
        masses = per_length * self.lengths
        return self.combine(np.multiply.outer(masses, BAR_MASS), np.multiply.outer(masses, BEAM_MASS))

    def combine(self, bar: NDArray[Any], beam: NDArray[Any]) -> NDArray[Any]:
        """Element matrices from their two parts, in which a rotation is measured as length times angle."""
        levers = np.where([False, True, False, True], self.lengths[:, None], 1.0)
        matrices = np.zeros((*bar.shape[:-2], 6, 6), dtype=bar.dtype)
        matrices[..., AXIAL[:, None], AXIAL] = bar
        matrices[..., BENDING[:, None], BENDING] = beam * (levers[:, :, None] * levers[:, None])
        return matrices

    def turned(self, matrices: NDArray[Any]) -> NDArray[Any]:
        """Element matrices in the frame's axes."""
        return self.rotations.mT @ matrices @ self.rotations

    def assemble(self, matrices: Floats) -> Any:
        """The sparse matrix of the whole frame, without supports."""
        own = freedoms(self.ends)
        rows, columns = np.repeat(own, 6, axis=1).ravel(), np.tile(own, 6).ravel()
        return sparse.csc_array((self.turned(matrices).ravel(), (rows, columns)), (3 * len(self.nodes),) * 2)

    def end_forces(self, stiffness: Floats, displacements: Floats) -> Floats:
        """What the nodes exert on each element: axial force, shear force and moment at either end."""
        return (stiffness @ (self.rotations @ displacements[freedoms(self.ends), None]))[..., 0]
