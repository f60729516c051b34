"""What only a fresh process shows: lazy imports, the cache, and other processors."""

import importlib.util
import json
import os
import subprocess
import sys

import pytest

from surrogate_tune.compiled.native import Entry

RUN = """
import json
from surrogate_tune.algorithms.ga import GA, loop
from surrogate_tune.algorithms.base import Task
from surrogate_tune.problems.truss import Truss10, Truss25, kernel
weights = []
for options in Truss10, Truss25:
    weights.append(GA().run_compiled(Task(options().build(), 2000), seed=0)["out.value"])
cached = [entry.from_cache for entry in (kernel.scorer(2), kernel.scorer(3), loop.evolver())]
print(json.dumps({"weights": weights, "cached": cached}))
"""


def python(code, **environment):
    command = [sys.executable, "-W", "error", "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_options_load_without_numba():
    imports = "import sys, surrogate_tune.algorithms.ga, surrogate_tune.problems.truss"
    assert python(f"{imports}; print(int('numba' in sys.modules))") == 0


@pytest.mark.long
def test_the_cache_hits_and_a_generic_processor_agrees():
    first, generic, second = python(RUN), python(RUN, NUMBA_CPU_NAME="generic"), python(RUN)
    assert second == {"weights": first["weights"], "cached": [True] * 3}
    assert generic["weights"] == pytest.approx(first["weights"])


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        spec = importlib.util.spec_from_file_location(name, tmp_path / f"{name}.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, name, module)
        spec.loader.exec_module(module)
        return module

    return load


def test_an_edit_to_a_callee_is_noticed(load):
    function = load("caller", "def nothing(number): pass").nothing
    hits = []
    for source in ("a = 1", "a = 1", "a = 2"):
        load("callee", source)
        hits.append(Entry(function, ("callee",)).from_cache)
    assert hits == [False, True, False]


def test_it_compiles_where_no_cache_can_be_written(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops root too
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    function = load("caller", "def nothing(number): pass").nothing
    Entry(function, ()).call(1)
    assert not Entry(function, ()).from_cache


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("size", [0, 100])
def test_a_truncated_cache_is_made_anew(load, tmp_path, monkeypatch, suffix, size):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    function = load("caller", "def nothing(number): pass").nothing
    Entry(function, ())
    (file,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(file, size)
    assert [Entry(function, ()).from_cache for _ in range(2)] == [False, True]
