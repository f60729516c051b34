"""Every call of a function starts as its module's import left the process."""

UNTIDY = """
    import argparse, io, os, subprocess, sys, warnings
    import numpy as np

    parser = argparse.ArgumentParser()
    parser.add_argument("--load", type=float, default=3.0)
    options = parser.parse_args()
    os.chdir("model")
    os.environ["KEPT"] = "yes"
    np.seterr(over="ignore")

    def f(x):
        assert sys.argv[1:] == [] and np.geterr()["over"] == "ignore" and np.geterr()["divide"] == "warn"
        assert subprocess.check_output("echo $KEPT$LEFT", shell=True) == b"yes\\n"
        warnings.warn("no error")
        os.chdir("case")
        load = float(open("load.txt").read())
        sys.argv.append("--load")
        del os.environ["KEPT"]
        os.environ["LEFT"] = "behind"
        np.seterr(all="raise")
        warnings.simplefilter("error")
        print("the mesh folded at cell 17")
        if x["stdout"] == "close": sys.stdout.close()
        if x["stdout"] == "replace": sys.stdout = io.StringIO()
        if x["stdout"] == "wrap": sys.stdout = io.TextIOWrapper(sys.stdout.buffer)
        if x["stdout"] == "detach": sys.stdout = io.TextIOWrapper(sys.stdout.detach())
        errors = np.ma.masked_invalid(np.full(3, np.nan if x["a"] > 0.6 else load + options.load))
        return np.nan if x["a"] > 0.8 else errors.mean()
"""


def test_a_call_leaves_nothing_behind_and_a_failure_keeps_what_it_printed(lab):
    lab.write("m.py", UNTIDY)
    lab.write("model/case/load.txt", "2")
    variables = {"a": {"low": 0, "high": 1}, "stdout": ["close", "replace", "wrap", "detach"]}
    lab.config(problem={"python": "m.py:f", "variables": variables}, algorithm="ga", budget=40)
    lab.run()
    rows = lab.rows("evaluations")
    assert {row["x.stdout"] for row in rows} == set(variables["stdout"])
    assert all((row["value"] == "5.0") == (float(row["x.a"]) <= 0.6) for row in rows)
    failures = lab.rows("failures")
    assert {row["reason"] for row in failures} == {"returned nan", "returned a masked value"}
    assert all("the mesh folded at cell 17" in row["detail"] for row in failures)


def test_algorithms_that_share_a_worker_each_have_their_own_start(lab):
    for name, number in (("a", 1), ("b", 2)):
        lab.write(f"{name}/n.txt", str(number))
        lab.write(
            f"{name}.py", f"import os\nos.chdir('{name}')\ndef solve(): return int(open('n.txt').read())"
        )
    lab.config(algorithm=[{"python": f"{name}.py:solve"} for name in "aba"])
    lab.run()
    assert lab.column("value") == ["1.0", "2.0", "1.0"]
