"""Real Python functions, as algorithms and as problems."""

import pytest

FAULTS = """
    import ctypes, os, re, sys, time

    def misbehave(kind):
        if kind == "raise": raise ValueError("no good")
        if kind == "segfault": ctypes.string_at(0)
        if kind == "_exit": os._exit(0)
        if kind == "exit": sys.exit(3)
        if kind == "sleep": time.sleep(300)
        if kind == "native": re.match("(a+)+$", "a" * 99 + "b")
        if kind == "noisy": print("1" * 10**6); os.write(1, b"junk")
        return {"nan": float("nan"), "-inf": float("-inf"), "none": None, "text": "1"}.get(kind, 1.0)

    def solve(instance):
        with open("log", "a") as log: log.write(instance + "\\n")
        return misbehave(instance.strip("0123456789"))

    def f(x):
        misbehave(x["kind"])
        return x["y"]
"""
REASONS = {
    "raise": "ValueError: no good",
    "segfault": "killed by SIGSEGV",
    "_exit": "exit status 0",
    "exit": "SystemExit: 3",
    "sleep": "timed out after 1 s",
    "native": "timed out after 1 s",
    "nan": "returned nan",
    "-inf": "returned -inf",
    "none": "returned None, not a number",
    "text": "returned '1', not a number",
}


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_fault_costs_its_own_call_and_no_other(lab, jobs):
    lab.write("faults.py", FAULTS)
    instances = [name for i, kind in enumerate([*REASONS, "noisy"]) for name in (f"fine{i}", kind)]
    lab.config(algorithm={"python": "faults.py:solve"}, instances=instances, budget={"timeout": 1})
    assert lab.run(jobs=jobs).stdout == ""
    assert {row["instance"]: row["reason"] for row in lab.rows("failures", "--table", "calls")} == REASONS
    expected = [
        "timeout" if name in ("sleep", "native") else "failed" if name in REASONS else "ok"
        for name in instances
    ]
    assert lab.column("status") == expected
    assert sorted(lab.lines("log")) == sorted(instances)
    assert set(lab.column("value", "best")) == {"1.0"}
    assert "in misbehave" in next(r["detail"] for r in lab.rows("failures") if r["instance"] == "segfault")


def test_a_crash_in_one_evaluation_leaves_its_run_going(lab):
    lab.write("faults.py", FAULTS)
    kinds = {"values": ["fine", "raise", "segfault"]}
    problem = {"python": "faults.py:f", "variables": {"kind": kinds, "y": {"low": 0, "high": 1}}}
    lab.config(problem=problem, algorithm={"name": "ga", "population_size": 6}, budget=12)
    lab.run()
    lab.run(jobs=2, out="two.h5")
    rows = lab.numbers(kind="evaluations")
    assert len(rows) == 12 and "segfault" in {row["x.kind"] for row in rows}
    assert all((row["status"] == "ok") == (row["x.kind"] == "fine") for row in rows)
    assert lab.column("status") == ["ok"]
    assert rows == lab.numbers("two.h5", "evaluations")
    crash = next(row for row in lab.rows("failures") if "SIGSEGV" in row["reason"])
    assert "SIGSEGV" in lab.tool(*crash["repeat"].split()[1:], status=1).stderr


def test_siblings_packages_and_data_are_found_from_any_folder(lab, monkeypatch):
    lab.write("project/random.py", "from sibling import load\ndef solve(): return load()")
    lab.write("project/sibling.py", "def load(): return float(open('data.txt').read())")
    lab.write("project/data.txt", "7")
    lab.write("site/installed/__init__.py", "")
    lab.write("site/installed/inner.py", "from . import more\ndef solve(): return more.N")
    lab.write("site/installed/more.py", "N = 8")
    lab.write("numpy.py", "raise SystemExit('the working folder must not be on the path')")
    monkeypatch.syspath_prepend(lab.folder / "site")
    lab.write(
        "project/c.yaml", {"algorithm": [{"python": "random.py:solve"}, {"python": "installed.inner:solve"}]}
    )
    lab.tool("run", "project/c.yaml", "-o", "out.h5")
    assert lab.column("value") == ["7.0", "8.0"]
    lab.write("site/installed/more.py", "N = 9")
    assert "more.py changed" in lab.tool("run", "project/c.yaml", "-o", "out.h5", status=2).stderr


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def slove(): pass", "did you mean 'slove'"),
        ("def solve(:", "SyntaxError"),
        ("import absent_module", "No module named 'absent_module'"),
        ("def solve(parms): pass", "did you mean 'params'"),
    ],
)
def test_code_that_cannot_be_called_is_refused_before_any_work(lab, code, message):
    lab.write("m.py", code)
    lab.write("c.yaml", "seed: 1\nalgorithm: {python: 'm.py:solve'}")
    stderr = lab.run(status=2).stderr
    assert "c.yaml, line 2: algorithm.python" in stderr and message in stderr
    assert not list(lab.folder.glob("out.h5*"))


def test_one_blas_thread_on_every_path(lab, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    lab.write(
        "m.py",
        "import numpy, threadpoolctl\ndef n(): return max(p['num_threads'] for p in threadpoolctl.threadpool_info())",
    )
    lab.config(algorithm={"python": "m.py:n"})
    lab.run()
    assert lab.column("value") == ["1.0"]


SEARCH = """
    import random, time

    def forever(problem):
        while True:
            try:
                problem([random.uniform(*bounds) for bounds in problem.bounds])
            except Exception:
                pass

    def reference(problem, budget, pop):
        assert (budget, pop, problem.bounds[0]) == (25, 3, (1.62, 33.5))
        light, known = [1.62] * 10, [33.5, 1.6, 22.9, 14.2, 1.62, 1.62, 8, 22.9, 22.0, 1.62]
        assert problem.evaluate(light)["value"] < problem(known) < problem(light)
        return problem(known)

    def peak(x):
        time.sleep(0.1)
        return -(x[0] - 1) ** 2
"""


def test_a_users_algorithm_is_counted_and_stopped(lab):
    lab.write("m.py", SEARCH)
    algorithms = [{"python": "m.py:forever"}, {"python": "m.py:reference", "fixed": {"pop": 3}}]
    lab.config(problem="truss-10", algorithm=algorithms, budget=25)
    lab.run()
    assert lab.column("evaluations") == ["25", "4"]
    best = lab.rows("best")[0]
    assert (round(float(best["value"]), 2), best["x.A7"]) == (5490.74, "7.97")


def test_maximising_with_both_sides_the_users_and_a_limit_for_each_call(lab):
    lab.write("m.py", SEARCH)
    problem = {"python": "m.py:peak", "bounds": [[0, 2]]}
    lab.config(
        problem=problem,
        algorithm={"python": "m.py:forever"},
        budget={"evaluations": 15, "timeout": 1},
        maximize=True,
    )
    lab.run()
    assert lab.column("status") == ["ok"]  # although the run as a whole took longer than the limit
    assert float(lab.column("value")[0]) == max(map(float, lab.column("value", "evaluations")))


def test_a_log_that_the_function_keeps_open_is_flushed_at_the_end(lab):
    lab.write("m.py", "log = open('log', 'a')\ndef solve(): return log.write('call\\n')")
    lab.config(algorithm={"python": "m.py:solve"})
    lab.run()
    assert lab.lines("log") == ["call"]


def test_a_design_of_the_users_is_rounded_to_the_variables_digits(lab):
    lab.write("m.py", "def solve(problem): problem([0.4567])\ndef f(x): return x['a']")
    problem = {"python": "m.py:f", "variables": {"a": {"low": 0, "high": 1, "digits": 2}}}
    lab.config(problem=problem, algorithm={"python": "m.py:solve"})
    lab.run()
    assert lab.column("value") == ["0.46"]
