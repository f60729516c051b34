"""What every registered `Proposer` promises."""

from dataclasses import replace

import numpy as np
import pytest

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.proposer import GIVEN, Archive, Proposal, Proposer
from surrogate_tune.arrays import stream
from surrogate_tune.core.records import Failure
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem, Scores

PROPOSERS = [name for name in ALGORITHMS.names if issubclass(ALGORITHMS[name], Proposer)]
SQUARE = Space((Range("a", "real", -1.0, 2.0), Range("b", "real", 0.0, 1.0)))
MIXED = Space(
    (
        Range("a", "real", 0.1, 10.0, log=True),
        Range("n", "int", 1.0, 6.0),
        Range.of_values("kind", ["p", "q", "r"], "categorical"),
        Range("extra", "real", 0.0, 1.0, digits=2, when="n > 3"),
    ),
    forbidden=("n == 2",),
)
FINITE = Space((Range("n", "int", 0.0, 3.0), Range.of_values("size", [1, 2, 5])))


class Bowl(Problem):
    def __init__(self, variables, fails=lambda unit: unit[:, 0] > 0.7):
        self.variables, self.fails = variables, fails

    def evaluate(self, designs, seeds):
        unit = self.variables.to_unit(designs)
        failed = self.fails(unit)
        values = np.where(failed, np.nan, ((unit - 0.65) ** 2).sum(axis=1))
        failures = {int(row): Failure("crashed") for row in np.flatnonzero(failed)}
        return Scores(values, self.cheap_constraints(designs), failures)


class CheaplyLimited(Bowl):
    def cheap_constraints(self, designs):
        return designs.sum(axis=1, keepdims=True) - 0.8


@pytest.fixture(params=PROPOSERS)
def proposer(request):
    kind = ALGORITHMS[request.param]
    return kind(initial_points=6) if "initial_points" in kind.model_fields else kind()


def search(proposer, problem, budget, seed=0, archive=None):
    archive = archive or Archive.empty(problem, budget)
    while len(archive) < budget:
        proposal = proposer.propose(archive, stream(seed, archive.next_step))
        if not len(proposal.designs):
            break
        archive = archive.plus(proposal, problem.evaluate(proposal.designs, None))
    return archive


def prefix(archive, count):
    columns = ("designs", "values", "constraints", "steps", "pending")
    notes = {name: note[:count] for name, note in archive.notes.items()}
    return replace(archive, notes=notes, **{name: getattr(archive, name)[:count] for name in columns})


def assert_valid_and_new(archive):
    space = archive.problem.variables
    conformed, allowed = space.conform(archive.designs)
    assert allowed.all()
    np.testing.assert_array_equal(conformed, archive.designs)
    np.testing.assert_allclose(space.from_unit(archive.unit)[0], archive.designs, atol=1e-12)
    assert len(np.unique(archive.unit, axis=0)) == len(archive)


@pytest.mark.parametrize("space", [SQUARE, MIXED, Space(SQUARE.ranges[:1])], ids=["real", "mixed", "line"])
def test_designs_are_valid_and_new(proposer, space):
    archive = search(proposer, Bowl(space), 14)
    assert len(archive) >= 14
    assert_valid_and_new(archive)


def test_cheap_constraints_are_never_broken(proposer):
    assert (search(proposer, CheaplyLimited(SQUARE), 12).constraints <= 0).all()


def test_the_seed_decides_the_designs(proposer):
    before = np.random.get_state()[1:3]
    first, again, other = (search(proposer, Bowl(SQUARE), 10, seed).designs for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    np.testing.assert_equal(np.random.get_state()[1:3], before)


def test_a_prefix_of_the_archive_gives_the_same_next_step(proposer):
    archive = search(proposer, Bowl(SQUARE), 14)
    for step in range(archive.next_step)[-3:]:
        earlier = prefix(archive, (archive.steps < step).sum())
        designs = proposer.model_copy().propose(earlier, stream(0, step)).designs
        np.testing.assert_array_equal(designs, archive.designs[archive.steps == step])


def test_nothing_is_best_when_everything_fails(proposer):
    objective = Objective(Bowl(SQUARE, lambda unit: np.ones(len(unit), dtype=bool)), 10)
    proposer.run(objective, stream(0))
    assert (objective.evaluations, objective.failures, objective.best_design) == (10, 10, None)


def test_one_success_is_enough_to_go_on(proposer):
    problem = Bowl(SQUARE, lambda unit: (unit != 0.5).any(axis=1))
    only = np.array([[0.5, 0.5]])
    given = Archive.empty(problem, 10).plus(Proposal(only), problem.evaluate(only, None), GIVEN)
    archive = search(proposer, problem, 10, archive=given)
    assert (len(archive), archive.succeeded.sum()) == (10, 1)
    assert_valid_and_new(archive)


def test_given_rows_may_repeat_be_equal_or_be_pending(proposer):
    problem = Bowl(SQUARE)
    designs = np.repeat(SQUARE.sample(5, stream(3)), 2, axis=0)
    scores = Scores(np.append(np.ones(9), np.nan), np.zeros((10, 0)))
    archive = Archive.empty(problem, 30).plus(Proposal(designs), scores, GIVEN)
    for count in range(2):
        archive = archive.plus(Proposal(proposer.propose(archive, stream(count)).designs), None, GIVEN)
    assert len(np.unique(archive.designs, axis=0)) == len(archive) - 5 >= 7


def test_a_finite_space_ends_cleanly(proposer):
    archive = search(proposer, Bowl(FINITE), 20)
    assert len(archive) == 12
    assert_valid_and_new(archive)
