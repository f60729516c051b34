"""What works when typed beside the config works as a command, or the failure says what to add."""

import subprocess
import sys

import pytest

from surrogate_tune.errors import InputError
from tests.usercode.commands import evaluate, problem


def test_paths_within_words_become_full(lab, monkeypatch):
    monkeypatch.setenv("HOME", "/home/someone")
    for name in ("data.txt", "include/a.h", "beam", "own.txt"):
        lab.write(name, "")
    full = ["data=@/data.txt", "-I@/include", "-f@/data.txt", "lib=@/include"]
    same = ["job=beam", "out=data.txt", "-odata.txt", "in=own.txt", "data=absent.txt", "{a}"]
    words = ["data=data.txt", "-Iinclude", "-fdata.txt", "lib=include/", "~/x", *same]
    arguments = problem(["echo", *words], copy=["own.txt"]).problems[0].options.arguments
    assert arguments[1:] == [*(word.replace("@", str(lab.folder)) for word in full), "/home/someone/x", *same]


def test_a_package_a_path_and_a_variable_arrive_as_when_typed(lab):
    lab.write("data.txt", "3")
    code = "import os, sys\nprint(float(open(sys.argv[1][5:]).read()) * float(os.environ['A']))"
    main = lab.write("wing/__main__.py", code)
    experiment = problem(["A={a}", sys.executable, "-S", "-m", "wing", "data=data.txt"])
    assert evaluate(experiment, 0.5) == 1.5
    assert main in experiment.problems[0].options.files()


@pytest.mark.parametrize(
    ("script", "advice", "remedy"),
    [
        ("cat data.txt", "add `copy: [data.txt]`", {"copy": ["data.txt"]}),
        ("cat ./case/data.txt", "add `copy: [case]`", {"link": ["case"]}),
        ("cat *.txt", "or add `folder: .`", {"folder": "."}),
        (f"{sys.executable} -Sc 'import wing'", "add `env: {PYTHONPATH: ", {"folder": "."}),
        ("echo 3 >&2", "It is on stderr", None),
    ],
)
def test_a_failure_says_what_to_add(lab, script, advice, remedy):
    lab.write("data.txt", "3")
    lab.write("case/data.txt", "3")
    lab.write("wing.py", "print(3)")
    lab.write("sim.sh", script)
    assert advice in evaluate(problem("sh sim.sh {a}"), 0).detail
    assert remedy is None or evaluate(problem("sh sim.sh {a}", **remedy), 0) == 3


def test_what_only_a_shell_would_do_is_named(lab):
    lab.write("a.dat", "3")
    assert "*.dat is passed as it stands" in problem("cat {a} *.dat").warnings[0]
    assert "$HOME/x was passed as it stands" in evaluate(problem("cat {a} $HOME/x"), 0).detail
    with pytest.raises(InputError, match="'source' needs a shell"):
        problem("source setup.sh {a}")


@pytest.mark.parametrize(
    ("script", "program"),
    [
        ("./solver $1 | tail -1", "./solver"),
        ('cost=$("$(dirname "$0")"/solver 2>&1 | tee log)', "solver"),
        ("case $1 in a|b) exit 3;; c|d) exit 4;; esac", None),
        ("set -o pipefail\n./solver | tail -1", None),
        ("# a | b\ncase $1 in\n a|b) ./solver > log || exit;;\nesac\ngrep cost log | awk '/a|b/'", None),
    ],
)
def test_a_pipeline_that_hides_a_failure_gets_a_warning(lab, script, program):
    lab.write("sim", f"#!/bin/bash\n{script}")
    warnings = problem("./sim {a}").warnings
    assert [f"exit status of {program}," in text for text in warnings] == ([True] if program else [])


def test_a_read_only_folder_is_copied_writable_and_without_its_old_output(lab):
    lab.write("case/result", "7").chmod(0o444)
    lab.write("case/mesh", "").chmod(0o444)
    (lab.folder / "case/.#lock").symlink_to("gone")
    (lab.folder / "case").chmod(0o555)
    failure = evaluate(problem("true {a}", copy=["case"], value={"file": "case/result"}), 0)
    (lab.folder / "case").chmod(0o755)
    assert failure.reason == "no output file case/result"
    assert all((lab.folder / name).stat().st_mode & 0o200 for name in ("call/case", "call/case/mesh"))


@pytest.mark.needs("gfortran")
def test_fortran_reads_the_stored_design_and_its_output_is_read(lab):
    source = """
        real(8) gap
        read (*, '(F20.0)') gap
        print *, 'gap =', gap, 3, .true.
        end
    """
    subprocess.run(["gfortran", lab.write("sim.f90", source), "-o", "sim"], check=True)
    variables = {"gap": {"low": -9e-5, "high": 9e-5}}
    experiment = problem("./sim", variables, stdin="{gap}\n", value={"pattern": "gap ="})
    assert evaluate(experiment, -2.2317506223740712e-05) == -2.231750622374e-05
