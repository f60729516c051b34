"""The loop: a small initial design, then local and global steps, and a new basin when one is used up."""

from math import ceil

import numpy as np

from surrogate_tune.algorithms.auto import FILL, GLOBAL, INITIAL, LOCAL, Auto
from surrogate_tune.algorithms.auto.basins import Basins
from surrogate_tune.algorithms.auto.evidence import Evidence
from surrogate_tune.algorithms.auto.landscape import Landscape
from surrogate_tune.algorithms.filling import NewDesigns, design_at, fill_space, initial_design
from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.arrays import Floats

INITIAL_SHARES = (0.04, 1 / 3)  # of the budget, at least and at most
CYCLE = 3  # one design in so many is sought in the whole space
ENDGAME = (0.15, 0.3)  # of the budget, spent on the best basin alone: as a rule, and at most
# These count evaluations in units of (variables + 1).
ENDGAME_LENGTHS = (3, 10)  # at least and at most
FIRST_DESCENT = 5  # before it, a model is too rough to say that a basin is used up
NEXT_DESCENT = 4  # with less to spare, another basin would not be finished


def next_step(options: Auto, archive: Archive, rng: np.random.Generator) -> Proposal:
    if missing := _missing(options, archive):
        return Proposal(_opening(archive, missing, rng), {"phase": INITIAL})
    step, start = _Step(archive), len(archive)
    phases, basins = [], []
    for _ in range(max(1, min(options.batch_size, archive.budget - start))):
        phase, point = step.next_point(archive, rng)
        if not len(designs := design_at(archive, point, rng)):
            break
        archive = archive.plus(Proposal(designs), None)
        phases.append(FILL if point is None else phase)
        basins.append(len(step.basins.left) + 1)
    notes = {"phase": np.array(phases), "basin": np.array(basins), "_left": step.newly_left}
    return Proposal(archive.designs[start:], notes)


def _missing(options: Auto, archive: Archive) -> int:
    """Of the initial design. A larger budget does not reopen it."""
    if (archive.notes.get("phase", np.zeros(0)) > INITIAL).any():
        return 0
    least, most = (round(share * archive.budget) for share in INITIAL_SHARES)
    usual = max(3, least, min(len(archive.problem.variables) + 1, most))
    size = options.initial_points or ceil(usual / options.batch_size) * options.batch_size
    return archive.short_of(size)


def _opening(archive: Archive, count: int, rng: np.random.Generator) -> Floats:
    """The design in use, where the variables' defaults give one, and then points that fill the space."""
    space = archive.problem.variables
    if not len(archive) and all(range_.default is not None for range_ in space.ranges):
        usual, allowed = space.conform(np.array([[range_.default_code for range_ in space.ranges]]))
        with np.errstate(all="ignore"):  # a default may lie outside its range
            point = space.to_unit(usual)
        inside = np.allclose(space.from_unit(np.clip(point, 0, 1))[0], usual, atol=0, equal_nan=True)
        if allowed[0] and inside and NewDesigns(archive).allows(point)[0]:
            others = (
                fill_space(archive.plus(Proposal(usual), None), count - 1, rng) if count > 1 else usual[:0]
            )
            return np.vstack([usual, others])
    return initial_design(archive, count, "compact", rng)


class _Step:
    """The models behind one step's designs."""

    def __init__(self, archive: Archive) -> None:
        self._evidence = Evidence(archive)
        # Results entered by hand have no notes, so there the basins are found anew at each step.
        noted = archive.notes.get("_left", np.zeros(0))
        self.basins = Basins(self._evidence, np.unique(noted[~np.isnan(noted)]).astype(int).tolist())
        self.newly_left = np.nan
        self._landscapes: dict[tuple[bool, int], Landscape] = {}

    def next_point(self, archive: Archive, rng: np.random.Generator) -> tuple[int, Floats | None]:
        """The phase, and a point of the unit cube unless the models have nothing to say."""
        # Beyond its budget, as in `suggest`, a search has no end to prepare for.
        spare = archive.budget - len(archive) if archive.budget > len(archive) else np.inf
        unit = len(archive.problem.variables) + 1
        usual, most = (share * archive.budget for share in ENDGAME)
        spare -= min(unit * np.clip(usual / unit, *ENDGAME_LENGTHS), most)
        if spare <= 0 and (found := self._search(archive, Basins(self._evidence, []), True, rng)):
            return LOCAL, found[0]
        may_leave = spare > NEXT_DESCENT * unit and len(archive) >= FIRST_DESCENT * unit
        # Later designs of a batch promise little because of the earlier ones.
        may_leave &= not self._evidence.noisy and len(archive) - len(self._evidence.archive) <= 1
        while (len(archive) + 1) % CYCLE and (found := self._search(archive, self.basins, True, rng)):
            if not (may_leave and self.basins.is_used_up(found[1])):
                return LOCAL, found[0]
            minimum = int(self.basins.outside[0])
            self.basins = Basins(self._evidence, [*self.basins.left, minimum])
            self.newly_left = minimum if np.isnan(self.newly_left) else self.newly_left
        found = self._search(archive, Basins(self._evidence, []), False, rng)
        return GLOBAL, None if found is None else found[0]

    def _search(
        self, archive: Archive, basins: Basins, local: bool, rng: np.random.Generator
    ) -> tuple[Floats, float] | None:
        if not len(basins.outside):
            return None
        if (key := (local, len(basins.left))) not in self._landscapes:
            self._landscapes[key] = Landscape(self._evidence, basins.outside, local, basins.walls)
        return self._landscapes[key].best_point(archive, rng)
