import numpy as np
import pytest
from scipy import stats

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.es import ES
from surrogate_tune.algorithms.es.gupta import critical_point, pooled_deviation, subset
from surrogate_tune.algorithms.es.population import Population
from surrogate_tune.problems.functions import Analytic, sphere
from tests.algorithms.searching import (
    generations,
)


@pytest.mark.parametrize("freedom", [1, 4, 30, 10_000])
@pytest.mark.parametrize("confidence", [0.6, 0.95, 0.999])
def test_with_one_rival_the_critical_point_is_students(freedom, confidence):
    assert critical_point(3, ((3, 1),), freedom, confidence) == pytest.approx(
        stats.t.ppf(confidence, freedom), rel=1e-3
    )


@pytest.mark.parametrize(
    ("rivals", "freedom", "confidence"), [(2, 5, 0.95), (9, 1, 0.5), (5, 20, 0.99), (30, 60, 0.2)]
)
def test_the_critical_point_agrees_with_scipy(rivals, freedom, confidence):
    point = np.full(rivals, critical_point(3, ((3, rivals),), freedom, confidence))
    law = stats.multivariate_t(shape=(1 + np.eye(rivals)) / 2, df=freedom)
    assert law.cdf(point, maxpts=20_000, random_state=0) == pytest.approx(confidence, abs=1e-3)


def selected(windows, confidence):
    counts = np.isfinite(windows).sum(axis=1)
    return subset(np.nanmean(windows, axis=1), counts, *pooled_deviation(windows), confidence)


@pytest.mark.parametrize(
    ("candidates", "samples", "confidence", "scale"), [(4, 2, 0.9, 100), (80, 5, 0.5, 0.01)]
)
def test_the_probability_of_correct_selection_in_the_least_favourable_configuration(
    candidates, samples, confidence, scale
):
    """There all means are equal, so that any candidate can be called the best."""
    trials = np.random.default_rng(0).normal(7, scale, (2000, candidates, samples))
    shares = np.array([selected(windows, confidence).mean() for windows in trials])
    assert shares.mean() == pytest.approx(confidence, abs=3.5 * stats.sem(shares))


@pytest.mark.parametrize("confidence", [0.2, 0.9])
def test_the_probability_holds_for_parents_and_offspring_alike(confidence):
    trials = np.random.default_rng(0).normal(size=(1500, 85, 5))
    trials[:, 10:, 2:] = trials[:, 15:, 1:] = np.nan
    kept = np.array([selected(windows, confidence) for windows in trials])
    for group in np.split(kept, [10, 15], axis=1):
        assert group.mean() == pytest.approx(confidence, abs=3.5 * stats.sem(group.mean(axis=1)))


def test_the_lowest_mean_survives_any_confidence():
    assert selected(np.array([[1, 2], [0.5, np.nan], [3, 9]]), 1e-9).tolist() == [False, True, False]


def test_the_window_holds_the_last_five_values_that_were_not_failures():
    population = Population.newborn(*np.zeros((3, 1, 1)))
    for value in [1, 2, 3, 4, np.nan, 5, 6, 7]:
        population.observe(np.array([0]), np.array([value], dtype=float), np.zeros(1))
    assert population.windows.tolist() == [[7, 6, 5, 4, 3]]


def sizes(noise, **parameters):
    task = Task(Analytic(sphere, [(-1, 1)] * 3, 0.0, noise), 4000)
    search = ES(selection="gupta", parents=10, **parameters).start(task, np.random.default_rng(0))
    found, remaining, parents = [], task.budget, None
    for calls in generations(search, task.problem, task.budget):
        remaining -= len(calls)
        if found and remaining:  # the parents are evaluated again
            assert len(calls) == parameters.get("samples", 1) * (found[-1] + 70)
            assert np.array_equal(calls.designs[: found[-1]], parents)
        parents = search.parents.designs.copy()
        found.append(len(search.parents))
    return np.array(found)


def test_the_population_grows_with_the_noise_and_shrinks_with_the_schedule():
    assert set(sizes(0.0, samples=2)) == {1}
    noisy = sizes(10.0, confidence_start=0.5, confidence_end=0.05)
    assert noisy[2:10].mean() > 2 * noisy[-8:].mean() > 4
    assert noisy.max() <= 70
