"""Reports of experiments whose objective is a time, with time-outs and capped runs."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.core.calls import CAPPED, Calls
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.errors import InputError
from surrogate_tune.reports import build, figures
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.text.render import write
from surrogate_tune.store.ledger import Entry, Ledger
from surrogate_tune.tuners.base import Batch, Findings

SOLVER = """
def solve(instance, x=0.5, **others):
    return {"time": int(instance) * x}
"""
INSTANCES = 8  # on which the solver takes x, 2x and so on; the timeout is 5


@pytest.fixture(scope="module")
def repeated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("times")
    (folder / "s.py").write_text(SOLVER)
    config = {
        "algorithm": [
            {"python": f"{folder}/s.py:solve", "label": f"x{x}", "fixed": {"x": x}} for x in (0.25, 0.5, 1)
        ],
        "instances": list(range(1, INSTANCES + 1)),
        "goal": {"minimize": "time", "timeout_penalty": 10},
        "budget": {"timeout": 5},
        "tuner": {"name": "repeat", "repeats": 1},
    }
    surrogate_tune.run(config, folder / "out.h5", jobs=1)
    return Data(folder / "out.h5")


def add(ledger, settings, problems, notes, caps=None):
    """A batch with the solver's outcomes. Its first parameter is x."""
    count, first = len(settings), ledger.planned
    batch = Batch(1, np.zeros(count, np.int32), problems, settings, notes, caps)
    ledger.apply(Entry.of_batch(batch, first, np.arange(count)))
    times = (problems + 1) * settings[:, 0]
    failures = {row: CAPPED._replace(capped=False, timeout=True) for row in np.flatnonzero(times >= 5)}
    if caps is not None:
        failures |= dict.fromkeys(np.flatnonzero(times > caps), CAPPED)
    times[list(failures)] = np.nan
    more = {"run": first + np.arange(count), "seconds": np.ones(count)}
    ledger.apply(Entry(Calls.of_outputs(failures, time=times) | more))


@pytest.fixture(scope="module")
def tuned(repeated):
    """Of 40 runs on one instance, those with x above 0.5 are capped. Then 0.25 is validated against 1."""
    ranges = {
        name: {"low": 0.0, "high": 1.0, "default": 1.0} for name in ("x", *(f"p{i}" for i in range(24)))
    }
    config = repeated.config | {
        "tuner": {"name": "sequential"},
        "algorithm": repeated.config["algorithm"][:1],
    }
    space = build_space({name: RangeSpec(**spec) for name, spec in ranges.items()}, [], "parameters")
    setup = repeated.stored.setup | {"config": config, "parameters": space.to_dict(), "algorithms": ["solve"]}
    settings, best = np.ones((40, 25)), np.append(0.25, np.ones(24))
    settings[:, 0] = np.arange(1, 41) / 40
    runs, validation = Ledger(), Ledger()
    add(runs, settings[:30], np.zeros(30, np.int32), {}, np.full(30, 0.5))
    notes = {"leader": best, "leader_value": np.array([0.3])}
    add(runs, settings[30:], np.zeros(10, np.int32), notes, np.full(10, 0.5))
    pairs = np.tile([best, np.ones(25)], (INSTANCES, 1))
    add(validation, pairs, np.arange(INSTANCES).repeat(2), {"tuning_runs": np.array([40])})
    findings = Findings(np.ones(40), {"verdicts": []}, best[None])
    ledgers = {"runs": runs, "validation": validation, "ablation": Ledger()}
    return Data(repeated.path, replace(repeated.stored, setup=setup, ledgers=ledgers, findings=findings))


def said(kind, data, **options):
    write(build(kind, [data], **options), "table", out := io.StringIO())
    return " ".join(out.getvalue().split())


def rows(kind, data, table=None):
    return build(kind, [data]).table(table).rows()


def test_compare_gives_penalised_means_and_mean_ranks(repeated, tmp_path):
    totals = [(r["timeouts"], r["penalised_mean"], r["speedup"]) for r in rows("compare", repeated, "totals")]
    assert totals == [(0, 1.125, 26.25 / 1.125), (0, 2.25, 26.25 / 2.25), (4, 26.25, 1)]
    ranks = [(row["mean_rank"], row["verdict"]) for row in rows("compare", repeated, "ranks")]
    assert ranks == [(1, "leads"), (2, "tie"), (3, "worse")]
    summary = said("summary", repeated)
    assert "x1 26.25 s with 4 time-outs in 8 runs. A time-out counts as 10 x 5 s" in summary
    figures.save("compare", build("compare", [repeated]), tmp_path / "f.svg", "ranks")
    assert "critical difference 1.17" in (tmp_path / "f.svg").read_text()


def test_a_capped_run_is_no_failure_and_has_no_value(tuned):
    last = rows("runs", tuned)[-1]
    assert (last["status"], last["value"], last["cap"]) == ("capped", None, 0.5)
    assert all(call["validation"] for call in rows("failures", tuned, "calls"))
    [row] = rows("compare", tuned)
    assert (row["capped"], row["omitted"], row["p10"]) == (20, 0, pytest.approx(0.1225))
    assert row["mean"] is row["median"] is row["worst"] is row["penalised_mean"] is None
    with pytest.raises(InputError, match="capped runs are unknown"):
        build("map", [tuned])


def test_a_model_keeps_the_capped_runs_as_the_slower_half(tuned):
    [tree] = build("tree", [tuned]).drawn
    assert tree.observed.values == pytest.approx([*np.arange(1.25, 50, 2.5), *[75] * 20])
    assert "leaves out 20 capped" in said("tree", tuned, response="seconds")


def test_validation_tells_the_penalised_mean_and_the_time_outs(tuned):
    [row] = rows("validation", tuned)
    assert (row["verdict"], row["timeouts"], row["against_timeouts"], row["penalty"]) == ("better", 0, 4, 50)
    assert (row["penalised_mean"], row["against_penalised_mean"]) == (1.125, 26.25)
    assert row["speedup"] == pytest.approx(26.25 / 1.125)
    assert [row["against_value"] for row in rows("validation", tuned, "instances")] == [
        1,
        2,
        3,
        4,
        *[math.inf] * 4,
    ]
    assert [row["share"] for row in rows("validation", tuned, "distribution")][-5:] == [
        1,
        1 / 8,
        2 / 8,
        3 / 8,
        4 / 8,
    ]
    summary = said("summary", tuned)
    assert "0 of its 8 runs timed out, against 4. A time-out counts as 10 x 5 s" in summary
    assert "Recommended setting: x = 0.25. Those are the changes. The rest, 24 parameters, stay" in summary
    assert "Capping ended 20 of 40 runs" in summary


def test_progress_follows_the_leader_or_else_the_best_run(tuned):
    [row] = rows("convergence", tuned)
    assert (row["runs"], row["seconds"], row["value"], row["basis"], row["param.x"]) == (
        30,
        30,
        0.3,
        "leader",
        0.25,
    )
    plain = Ledger.of(e._replace(batch_notes={}) for e in tuned.stored.tuning.entries())
    unnoted = Data(tuned.path, replace(tuned.stored, ledgers=tuned.stored.ledgers | {"runs": plain}))
    points = [(row["runs"], row["value"], row["basis"]) for row in rows("convergence", unnoted)]
    assert points == [(1, 0.025, "best run"), (40, 0.025, "best run")]


@pytest.mark.parametrize(
    ("kind", "table", "text"),
    [
        ("validation", None, "default: time (s)"),
        ("validation", "distribution", "default (4 of 8)"),
        ("convergence", None, "leader's time (s)"),
    ],
)
def test_a_table_has_its_figure(tuned, tmp_path, kind, table, text):
    figures.save(kind, build(kind, [tuned]), tmp_path / "f.svg", table)
    assert text in (tmp_path / "f.svg").read_text()


def test_a_quick_pick_that_hangs_once_loses_to_the_default(tuned):
    """Seven runs gain 0.25 x 28 s in all, and the hang costs 50 s. No test could show that."""
    default = np.append(0.5, np.ones(24))
    pairs = np.tile([tuned.findings.recommended[0], default], (INSTANCES, 1))
    add(ledger := Ledger(), pairs, np.arange(INSTANCES).repeat(2), {"tuning_runs": np.array([40])})
    hang = Calls.of_outputs({0: CAPPED._replace(capped=False, timeout=True)}, time=np.array([np.nan]))
    ledger.apply(Entry(hang | {"run": np.array([2 * INSTANCES - 2])}))
    data = Data(tuned.path, replace(tuned.stored, ledgers=tuned.stored.ledgers | {"validation": ledger}))
    assert rows("best", data)[0]["param.x"] == 0.5
    assert "so the default is recommended" in said("validation", data)
