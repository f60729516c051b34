"""What is printed says what is so, and reads back as what it was."""

import json


def test_a_design_has_the_digits_that_place_it_in_its_range(lab):
    lab.write("m.py", "def f(x): return ((x['length'] - 1000.00013) * 1e4) ** 2")
    variables = {"length": {"low": 1000.0001, "high": 1000.0002}}
    lab.config(problem={"python": "m.py:f", "variables": variables}, budget={"evaluations": 10})
    lab.run()
    exact = float(lab.rows("best")[0]["x.length"])
    assert json.loads(lab.tool("report", "best", "out.h5", "--format", "json").stdout)[0]["x.length"] == exact
    lab.tool("report", "best", "out.h5", "-o", "best.svg")
    texts = [lab.tool("report", kind, "out.h5").stdout for kind in ("summary", "best", "evaluations", "html")]
    for text in [*texts, (lab.folder / "best.svg").read_text()]:
        assert f"{exact:.12g}" in text
    assert abs(exact - 1000.00013) < 1e-6


def test_a_choice_that_is_spelled_like_a_missing_value_reads_back(lab):
    lab.write("s.py", "def solve(region, size, seed): return len(region) + len(str(size)) + seed % 10 / 10")
    parameters = {"region": ["NA", "n/a", "EU"], "size": ["NaN", "1", "22"]}
    lab.config(
        algorithm={"python": "s.py:solve"}, parameters=parameters, tuner={"name": "grid", "repeats": 3}
    )
    lab.run()
    lab.tool("report", "runs", "out.h5", "-o", "runs.csv")
    said = lab.tool("report", "effects", "runs.csv").stdout
    assert "inactive" not in said
    fits = [
        [line for line in text.splitlines() if line.startswith("R-squared")]
        for text in (said, lab.tool("report", "effects", "out.h5").stdout)
    ]
    assert fits[0] == fits[1] != []


def test_without_a_problem_there_is_no_design_to_draw(lab):
    lab.write("s.py", "def solve(a, seed): return a")
    lab.config(algorithm={"python": "s.py:solve"}, parameters={"a": [1, 2]}, tuner="grid")
    lab.run()
    assert "has no problem" in lab.tool("report", "best", "out.h5", "-o", "best.png", status=2).stderr
