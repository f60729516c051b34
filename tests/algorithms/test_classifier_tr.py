"""The trust region and its two baselines. What they share with other proposers is in test_contract.py."""

import subprocess
import sys

import numpy as np
import pytest

from surrogate_tune.algorithms.classifier_tr import INFILL, INITIAL, RESTART, TRIAL, ClassifierTR
from surrogate_tune.algorithms.classifier_tr.region import current
from surrogate_tune.algorithms.classifier_tr.steps import blend
from surrogate_tune.algorithms.ea_ps import EAPS
from surrogate_tune.algorithms.ei_cma_es import EICMAES
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.algorithms.proposer import GIVEN, Archive, Proposal
from surrogate_tune.arrays import stream
from surrogate_tune.errors import BadValue
from surrogate_tune.problems.base import Scores
from surrogate_tune.problems.failing import Failing
from surrogate_tune.problems.functions import Analytic, Branin, sphere


class InSmallBall(Analytic):
    def evaluate(self, designs, seeds):
        return Scores(designs.sum(axis=1), sphere(designs - 0.8)[:, None] - 0.01)


def cube(formula, dimensions):
    return Analytic(formula, [(0, 1)] * dimensions, None, 0.0)


def run(algorithm, problem, budget, seed=0, maximize=False):
    objective = Objective(problem, budget, maximize=maximize)
    algorithm.run(objective, stream(seed))
    return objective


def told(archive, points, values, step=None, **notes):
    scores = Scores(np.array(values, dtype=float), np.zeros((len(values), 0)))
    return archive.plus(Proposal(np.array(points).reshape(len(values), -1), notes), scores, step)


@pytest.mark.parametrize("by_hand", [False, True])
def test_the_radius_follows_step_5(by_hand):
    options = ClassifierTR(initial_points=3, threshold=3, initial_radius=0.1, infill_weights=[0.8, 0.2])
    trace = [  # the step's phase, points and values; the radius and the designs due after it
        (INITIAL, [0.1, 0.5, 0.9], [5, 3, 6], 0.1, 0),
        (TRIAL, [0.55], [2], 0.2, 0),  # better: doubled
        (TRIAL, [0.7], [np.nan], 0.2, 2),  # failed, with two successes inside
        (INFILL, [0.6, 0.4], [1, 4], 0.2, 0),  # better, but not a trial
        (TRIAL, [0.62], [1], 0.1, 0),  # no better, with five inside: halved
        (TRIAL, [0.65], [np.nan], 0.05, 0),
        (TRIAL, [0.61], [0], 0.1, 0),
    ]
    archive, radius = Archive.empty(cube(sphere, 1), 50), np.nan
    for phase, points, values, after, due in trace:
        notes = {"step": GIVEN} if by_hand else {"phase": phase, "radius": radius}
        archive = told(archive, points, values, **notes)
        assert current(options, archive) == (pytest.approx(after), due)
        radius = after


def test_infill_follows_a_failed_trial_in_a_sparse_region():
    options = ClassifierTR(initial_points=4, classifier="lda")
    points = [[0.1, 0.1], [0.5, 0.5], [0.9, 0.1], [0.1, 0.9]]
    archive = told(Archive.empty(cube(sphere, 2), 50), points, [3, 1, 2, 2], phase=INITIAL)
    designs, notes = options.propose(told(archive, [0.6, 0.6], [np.nan], phase=TRIAL, radius=0.2), stream(0))
    assert (len(designs), notes["phase"], notes["radius"]) == (3, INFILL, 0.2)
    assert options.note_labels["classifier"][notes["classifier"]] == "lda"
    assert np.linalg.norm(designs - 0.5, axis=1).max() <= 0.2 + 1e-12


def test_a_collapsed_region_opens_again():
    archive = told(Archive.empty(cube(sphere, 1), 50), [0.1, 0.5, 0.9], [3, 1, 2], phase=INITIAL)
    archive = told(archive, [0.50005], [1.1], phase=TRIAL, radius=1e-4)
    notes = ClassifierTR(threshold=2).propose(archive, stream(0)).notes
    assert (notes["phase"], notes["radius"]) == (RESTART, 1.0)


def test_eq_12():
    scores = np.array([[0.3, -2.0], [0.1, -1.0], [0.2, -3.0]])  # ranks (3, 2), (1, 3), (2, 1)
    assert blend(0.8, scores) == pytest.approx([2.8, 1.4, 1.8])


@pytest.mark.parametrize("given", ["0.8 0.5", "0.8, 0.5", [0.8, "0.5"]])
def test_weights_are_a_text_or_a_list(given):
    assert ClassifierTR().at({"infill_weights": given}).weights == [0.8, 0.5]


@pytest.mark.parametrize("given", ["", "0.5 2", "much", [], None])
def test_bad_weights_are_refused(given):
    with pytest.raises(BadValue, match="from 0 to 1"):
        ClassifierTR().at({"infill_weights": given})


def test_a_classifier_beats_dropping_failures_on_an_edge():
    problem = Failing(region="edge", dimensions=3).build()
    auto, none = (run(ClassifierTR(classifier=kind), problem, 45).best_value for kind in ("auto", "none"))
    assert auto - problem.minimum < min(1e-3, none - problem.minimum)


def test_it_reaches_a_corner_in_20_variables():
    slopes = stream(0).standard_normal(20)
    found = run(ClassifierTR(), cube(lambda x: x @ slopes, 20), 40)
    assert found.best_value == pytest.approx(slopes[slopes < 0].sum(), abs=1e-3)


@pytest.mark.parametrize(
    "algorithm",
    [ClassifierTR(), ClassifierTR(theta="per-variable"), EAPS(), EICMAES()],
    ids=lambda algorithm: type(algorithm).__name__,
)
def test_branin(algorithm):
    problem = Branin().build()
    assert run(algorithm, problem, 50).best_value < problem.minimum + 0.02


@pytest.mark.parametrize(
    "algorithm",
    [ClassifierTR(), EAPS(batch_size=3), EICMAES()],
    ids=lambda algorithm: type(algorithm).__name__,
)
def test_an_expensive_constraint_with_no_feasible_start(algorithm):
    problem = InSmallBall(None, [(0, 1)] * 3, None, 0.0)
    algorithm = algorithm.at({"initial_points": 10})
    assert run(algorithm, problem, 10).best_violation > 0
    found = run(algorithm, problem, 34)
    assert found.best_violation == 0
    assert found.best_value == pytest.approx(2.4 - 0.1 * 3**0.5, abs=0.03)


def test_units_and_direction_do_not_matter():
    def bumpy(x):
        return np.sin(5 * x).sum(axis=1)

    plain = run(ClassifierTR(), cube(bumpy, 2), 16)
    scaled = run(ClassifierTR(), cube(lambda x: -(2.0**-40) * bumpy(x), 2), 16, maximize=True)
    np.testing.assert_array_equal(plain.best_design, scaled.best_design)


def test_ea_ps_gives_failures_the_worst_initial_value():
    archive = told(Archive.empty(cube(sphere, 1), 50), [0.1, 0.2, 0.3], [1, np.nan, 4], phase=INITIAL)
    archive = told(archive, [0.4, 0.5], [9, np.nan], phase=TRIAL)
    assert EAPS().penalised(archive).tolist() == [1, 4, 4, 9, 4]


def test_cma_is_silent_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    run(EICMAES(initial_points=5), cube(sphere, 2), 7)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_the_options_load_no_heavy_package():
    script = (
        "import sys, surrogate_tune.algorithms.ea_ps, surrogate_tune.algorithms.ei_cma_es;"
        "sys.exit(len({'scipy', 'sklearn', 'cma', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
