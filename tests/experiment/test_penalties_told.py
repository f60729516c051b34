MODEL = """
def penalised(x):
    return 1e10 if x[0] + x[1] > 1 else float(((x - [0.7, 0.5, 0.3, 0.6]) ** 2).sum())

def solve(a, b, seed):
    return 9999 if a + b > 1 else (a - 0.6) ** 2 + (b - 0.3) ** 2 + seed % 7 / 1000
"""


def test_a_search_with_a_penalty_finds_the_optimum_and_names_the_value(lab):
    lab.write("model.py", MODEL)
    lab.config(problem={"python": "model.py:penalised", "bounds": [[0, 1]] * 4}, budget=40)
    told = lab.run().stderr
    assert "value = 1e+10" in told and "return NaN or raise" in told
    values = [float(value) for value in lab.column("value", "evaluations")]
    assert min(values) < 0.021 and max(values) == 1e10  # the optimum is 0.02
    assert max(abs(float(cell)) for cell in lab.column("prediction", "surface")) < 10


def test_sequential_is_not_misled_by_a_penalty(lab):
    lab.write("model.py", MODEL)
    parameters = {name: {"low": 0, "high": 1} for name in "ab"}
    lab.config(
        algorithm={"python": "model.py:solve"}, parameters=parameters, tuner="sequential", budget={"runs": 80}
    )
    assert "value = 9999 looks like a penalty" in lab.run().stderr
    assert sorted(map(float, lab.column("value")))[10] < 0.02
