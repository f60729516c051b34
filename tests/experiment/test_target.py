"""A target in stored results: what the reports say of censored runs, and what a change of it does."""

COUNT = "out.evaluations_to_target"


def test_censored_runs_are_counted_and_give_no_mean(lab):
    goal = {"minimize": "evaluations_to_target", "target": 1}
    lab.config(
        problem="branin", algorithm="ga", budget=80, goal=goal, tuner={"name": "repeat", "repeats": 12}
    )
    lab.run()
    runs, (row,) = lab.rows("runs"), lab.rows("compare")
    arrived = sum(float(run["out.value"]) <= 1 for run in runs)
    assert 0 < arrived < 12 and {run["status"] for run in runs} == {"ok"}
    assert [run["value"] == "inf" for run in runs] == [float(run["out.value"]) > 1 for run in runs]
    assert (row["arrived"], row["mean"]) == (str(arrived), "")
    assert f"{arrived} of 12 runs reached the target 1" in lab.tool("report", "summary", "out.h5").stdout
    assert "decided where its runs stopped" in lab.run("--set", "goal.target=0.5", status=2).stderr


def test_a_simulation_goes_on_under_a_harder_target_or_none(lab):
    lab.write("f.py", "def f(x):\n    return x['x'] ** 2\n")
    problem = {"python": "f.py:f", "variables": {"x": {"low": -1, "high": 1}}}
    config = {"problem": problem, "algorithm": {"name": "ga", "population_size": 4}, "budget": 40}
    for target in (0.5, 0):
        lab.config(**config, goal={"target": target})
        lab.run()
        (run,), values = lab.rows("runs"), map(float, lab.column("value", "evaluations"))
        first = next((number for number, value in enumerate(values, 1) if value <= target), "inf")
        assert (float(run[COUNT]), run["evaluations"]) == (float(first), "4" if target else "40")
    lab.config(**config)
    lab.run()
    assert not lab.rows("runs")[0].get(COUNT)
