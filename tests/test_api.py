"""A config as a Python user writes it: with functions, arrays, ranges and paths."""

import re
import subprocess
import sys
import threading
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.inputs.mapping import plain_data
from surrogate_tune.inputs.pickled import Pickled

SCRIPT = """
    import dataclasses, functools, sys
    from pathlib import Path
    import numpy as np
    import model, surrogate_tune

    model.LOAD = int(sys.argv[1])
    KINDS = {"steel", "oak", "glass"}

    @dataclasses.dataclass
    class Beam:
        length: float
        def mass(self): return self.length * len(KINDS)

    @functools.lru_cache
    def factorial(n): return n * factorial(n - 1) if n else 1

    def make(shift):
        def solve(n, data, beam, pair, file, table):
            assert (type(data), pair, file, table) == (np.ndarray, (1, 2), Path("a"), {(0, 1): 2})
            data += 1
            return model.f(n) + data.sum() + beam.mass() + factorial(3) + shift
        return solve

    fixed = {"data": np.zeros(2), "beam": Beam(10), "pair": (1, 2), "file": Path("a"), "table": {(0, 1): 2}}
    config = {"algorithm": {"python": make(100), "fixed": fixed}, "parameters": {"n": range(1, 4)}, "tuner": "grid"}
    results = surrogate_tune.run(config, "out.h5", jobs=1)
    print(sorted(row["value"] for row in results.report("runs")))
"""


def test_a_script_without_a_guard_runs_its_closure_and_resumes_only_the_same(lab):
    def script(load):
        return subprocess.run([sys.executable, "use.py", load], capture_output=True, text=True)

    lab.write("model.py", "LOAD = 1\ndef f(n): return LOAD * n")
    lab.write("use.py", SCRIPT)
    first = script("1000")
    assert first.stdout == "[1138.0, 2138.0, 3138.0]\n", first.stderr
    lab.write("use.py", f"\n    # moved down\n{SCRIPT}")
    assert script("1000").stdout == first.stdout
    assert "InputError: the function solve changed since" in script("5").stderr
    lab.tool("report", "best", "out.h5", "-o", "winner.yaml")
    assert "was given to surrogate_tune.run" in lab.tool("check", "winner.yaml", status=2).stderr


def test_a_lambda_is_a_problem_and_an_array_its_choices(lab):
    centre = np.float32(2)
    problem = {"python": lambda x: (x["n"] - centre) ** 2, "variables": {"n": np.array([1, 2, 3])}}
    results = surrogate_tune.run({"problem": problem, "budget": np.int64(3)}, jobs=1)
    assert {row["x.n"]: row["value"] for row in results.report("evaluations")} == {1: 1, 2: 0, 3: 1}


def test_the_digest_follows_code_and_data():
    def digest(source):
        namespace = {"__name__": "__main__"}
        exec(source, namespace)
        return Pickled.of(namespace["f"], False).digest

    source = "import numpy as np\nK = np.ones(3)\nclass C:\n def m(s): return 4\ndef g(): return 5\ndef f(x, y=6): return K * g() * C().m() * 7"
    assert digest(source) == digest(f"unread = 1\n{source}")
    assert len({digest(source.replace(digit, "9")) for digit in "034567"}) == 6


def test_python_values_become_what_yaml_would_give():
    given = {
        "a": np.eye(2),
        "b": range(2),
        "c": Path("x"),
        "d": {"y", "x"},
        "e": timedelta(minutes=1),
        "f": [np.True_],
    }
    expected = {"a": [[1.0, 0.0], [0.0, 1.0]], "b": [0, 1], "c": "x", "d": ["x", "y"], "e": 60.0, "f": [True]}
    assert repr(plain_data(given)) == repr(expected)


LOOP = []
LOOP.append(LOOP)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables": {"n": [min, max]}}, "problem.variables.n.0: found an object of type builtin_function"),
        ({"variables": {"n": range(10**30)}}, "problem.variables.n: has more than 1,000,000 values"),
        ({"variables": {"n": LOOP}}, "contains itself"),
        ({"fixed": {"lock": threading.Lock()}}, "problem.fixed.lock: cannot be sent to a worker"),
        ({"python": lambda x, lock=threading.Lock(): 0}, "problem.python: cannot be sent to a worker"),  # noqa: B008
        ({"python": np}, "problem.python: found an object of type module"),
    ],
)
def test_what_cannot_be_taken_is_bad_input(lab, keys, message):
    with pytest.raises(surrogate_tune.InputError, match=re.escape(message)):
        surrogate_tune.run({"problem": {"python": abs, "variables": {"n": [1, 2]}} | keys, "budget": 2})
