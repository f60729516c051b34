from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage import measure
from benchmarks.targets import TARGETS, Target, box, tune
from surrogate_tune.core.space import Levels
from surrogate_tune.tuners.importance import ImportanceSampling

both = pytest.mark.parametrize("estimator", ["pooled", "paper"])


def tuned(target, budget=None, seed=0, **options):
    planner, rng = ImportanceSampling(**options).start(target.scope(seed)), np.random.default_rng(seed)
    history = tune(planner, lambda batch: target.scores(batch, rng), budget)
    return history, planner.conclude(history)


def column(findings, name, table="heatmap", **where):
    return np.array([row[name] for row in findings.tables[table] if where.items() <= row.items()])


def proposal(levels, batch):
    return np.split(batch.notes["proposal"], np.cumsum(levels.counts)[:-1])


def test_the_paper_estimator_is_a_literal_reading_of_its_equations():
    target = Target("small", box(3, 2), lambda rows: 1.5 * rows[:, 0] + 0.3 * rows[:, 1])
    history, findings = tuned(target, estimator="paper", sigma_max=0.06, percentiles=(100, 50, 20))
    stages, scores = {}, iter(history.scores)
    for batch in history.batches:
        g = proposal(Levels(target.space), batch)
        for p in batch.notes["levels"]:
            stages.setdefault(batch.stage, []).append((p, next(scores), 1 / 6 / g[0][p[0]] / g[1][p[1]]))
    for last, percentile in ((2, 50), (3, 20)):
        used = [stages[k] for k in range(1, last + 1)]
        roots = np.sqrt([k * len(runs) for k, runs in enumerate(used, 1)])
        combined = list(zip(roots / roots.sum(), used, strict=True))
        threshold = next(
            m
            for m in sorted(score for runs in used for _, score, _ in runs)
            if sum(W * sum(w for _, s, w in runs if s <= m) / len(runs) for W, runs in combined)
            >= percentile / 100
        )
        expected = []
        for i, j in ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1)):
            r = variance = 0
            for W, runs in combined:
                y = [w * (s <= threshold) for _, s, w in runs]
                x = [w * (s <= threshold) * (p[i] == j) for p, s, w in runs]
                num, den, s2 = np.mean(x), np.mean(y), np.cov(x, y)
                r += W * num / den
                terms = s2[0, 0] / den**2 - 2 * num * s2[0, 1] / den**3 + num**2 * s2[1, 1] / den**4
                variance += W**2 * terms / len(runs)
            expected.append((r, np.sqrt(variance)))
        found = [column(findings, name, percentile=percentile) for name in ("probability", "std_error")]
        np.testing.assert_allclose(np.transpose(found), expected, atol=1e-9)
        assert column(findings, "threshold", "thresholds", percentile=percentile) == threshold


@both
def test_weights_are_exact_under_conditions_and_rules(estimator):
    target = TARGETS["conditions and rules"]
    history, findings = tuned(target, 1501, estimator=estimator, sigma_max=0.06)
    levels = Levels(target.space)
    rows = np.concatenate([batch.notes["levels"] for batch in history.batches])[:1501]
    numbers = np.repeat(range(len(history.batches)), [len(batch) for batch in history.batches])[:1501]
    prior = np.exp(levels.log_probability(levels.priors, rows))
    densities = np.array(
        [
            (1 - batch.notes["prior_share"]) * np.exp(levels.log_probability(proposal(levels, batch), rows))
            + batch.notes["prior_share"] * prior
            for batch in history.batches
        ]
    )
    drawn = densities[numbers].mean(axis=0) if estimator == "pooled" else densities[numbers, range(1501)]
    assert findings.weights == pytest.approx(prior / drawn)
    assert findings.weights.std() > 0.1
    exact = target.exact(100)
    assert column(findings, "prior", percentile=1) == pytest.approx(exact[exact > 0])
    assert column(findings, "level", parameter="p4", percentile=1).tolist() == ["0", "1", "2", "inactive"]


@pytest.mark.parametrize("name", ["40% failures", "ties at the optimum", "uneven priors"])
def test_intervals_cover(name):
    tuner = ImportanceSampling(sigma_max=0.04, percentiles=(100, 20, 5), batch_size=150)
    assert all(0.91 < share < 0.985 for share in measure(name, tuner, seeds=40)[1])


def test_small_budgets_give_wide_honest_errors():
    target, covered, bracketed = TARGETS["additive"], [], []
    for seed in range(15):
        findings = tuned(target, 300, seed)[1]
        assert column(findings, "std_error").min() > 0
        for percentile in (20, 5, 1):
            exact, where = target.exact(percentile), {"percentile": percentile}
            miss = np.abs(column(findings, "probability", **where) - exact[exact > 0])
            covered += list(miss <= 1.96 * column(findings, "std_error", **where))
        [row] = [row for row in findings.tables["thresholds"] if row["percentile"] == 10]
        bracketed.append(row["threshold_low"] <= target.threshold(10) <= row["threshold_high"])
    assert np.mean(covered) > 0.92
    assert np.mean(bracketed) >= 0.8
    assert not column(findings, "accurate", "thresholds").any()
    assert "have not reached" in findings.warnings[0]


@both
def test_many_levels_still_adapt(estimator):
    target = Target("many", box(100), lambda rows: rows[:, 0] / 10)
    history, _ = tuned(target, estimator=estimator, percentiles=(100, 20, 5), batch_size=100)
    assert history.batches[-1].notes["proposal"][:20].sum() > 0.45


@both
def test_rows_beyond_the_successes_hold_the_successes(estimator):
    target = Target("frail", box(4, 2), lambda rows: rows[:, 1], failure=lambda rows: 1.0 * (rows[:, 0] > 0))
    _, findings = tuned(target, estimator=estimator, sigma_max=0.05, percentiles=(100, 50, 10))
    assert column(findings, "probability", parameter="p0", percentile=50) == pytest.approx([1, 0, 0, 0])
    assert np.isinf(column(findings, "threshold", "thresholds")).tolist() == [True, True, False]
    assert column(findings, "share", "thresholds", percentile=50) == pytest.approx(0.25, abs=0.06)


@both
def test_a_percentile_at_the_edge_of_ties_ends(estimator):
    target = Target("exact", box(10, 2), lambda rows: rows[:, 0] * 1.0, noise=0.0)
    history, _ = tuned(target, 50_000, estimator=estimator, sigma_max=0.05, percentiles=(100, 50, 10))
    assert len(history.scores) < 5000


def several(problems, estimator, **scope):
    """Even problems want p0 low, on a huge scale; odd ones want p1 low, and 40% of their runs tie."""

    def scores(batch):
        rows = batch.notes["levels"]
        smooth = 1e6 * (rows[:, 0] + rng.random(len(rows)))
        return np.where(batch.problems % 2, np.maximum(rows[:, 1], 1.0), smooth)

    rng, labels = np.random.default_rng(0), tuple(map(str, range(problems)))
    scope = replace(TARGETS["additive"].scope(0), parameters=box(5, 5, 3), problems=labels, **scope)
    planner = ImportanceSampling(estimator=estimator, percentiles=(100, 30, 10), batch_size=200).start(scope)
    history = tune(planner, scores)
    return history, planner.conclude(history)


@both
@pytest.mark.parametrize("problems", [2, 100])
def test_problems_count_equally_whatever_their_scale_and_ties(estimator, problems):
    history, findings = several(problems, estimator, instances=problems > 2)
    assert np.ptp(np.bincount(np.concatenate([batch.problems for batch in history.batches]))) <= 1
    exact = [0.6, 0.1, 0.1, 0.1, 0.1, 0.35, 0.35, 0.1, 0.1, 0.1, 1 / 3, 1 / 3, 1 / 3]
    assert column(findings, "probability", problem="all", percentile=10) == pytest.approx(exact, abs=0.08)
    assert list(dict.fromkeys(column(findings, "problem"))) == (
        ["all", "0", "1"] if problems == 2 else ["all"]
    )
    assert np.isnan(column(findings, "threshold", "thresholds", problem="all")).all()
    assert column(findings, "verdict", "verdicts").tolist() == ["matters", "matters", "indistinguishable"]
