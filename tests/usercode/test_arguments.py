"""Every tuned or fixed value reaches the function with its type, or is named."""

import pytest

DECLARED = """
    import functools
    from concurrent.futures import ThreadPoolExecutor
    import numba

    def plain(rate, n=0): return rate * n if type(n) is int else None
    def by_params(params, seed): return plain(**params)
    def keywords(**kwargs): return plain(kwargs.get("rate", 0.0), kwargs.get("n", 0))
    def ours_in_keywords(**kwargs): return plain(**kwargs["params"]) + 0 * kwargs["seed"]
    def keyword_only(*, rate, n): return plain(rate, n)
    def position_only(rate, unused=1, n=0, /): return plain(rate, n)
    def passed_on(seed, **options): return plain(**options)
    def popped(**options): return options.pop("n") * plain(n=1, **options)
    def beside_params(params, **options): return plain(params["rate"], params["n"], **options)
    async def awaited(rate, n): return plain(rate, n)

    def bare(function):
        def wrapper(*args, **kwargs): return function(*args, **kwargs)
        return wrapper
    def wrapping(function): return functools.wraps(function)(bare(function))
    def threaded(function):
        def wrapper(*args, **kwargs):
            with ThreadPoolExecutor() as pool: return pool.submit(function, *args, **kwargs).result()
        return wrapper
    def memoised(function):
        @functools.wraps(function)
        def wrapper(*args): return function(*args)
        return wrapper
    def supplying(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs): return function(1, *args, **kwargs)
        return wrapper
    class Counted:
        def __init__(self, function): self.function = function
        def __call__(self, *args, **kwargs): return self.function(*args, **kwargs)
    class Solver:
        def __init__(self, rate=0, n=0): self.result = plain(rate, n)
        def __call__(self, rate, n): return plain(rate, n)
        @wrapping
        def method(self, rate, n): return plain(rate, n)
        @classmethod
        def of_class(cls, rate, n): return plain(rate, n)
    class Record(dict):
        def __init__(self, rate, n): self["value"] = plain(rate, n)
    def constructed(**kwargs): return Solver(**kwargs).result

    solver = Solver()
    undecorated, undecorated_params, stacked = bare(plain), bare(by_params), bare(wrapping(bare(keywords)))
    in_thread, by_position, counted = threaded(plain), memoised(plain), Counted(plain)
    supplied = supplying(lambda data, rate, n: data * plain(rate, n))
    partial = functools.partial(bare(lambda scale, rate, n, shift: scale * plain(rate, n) + shift), 1, shift=0)
    cached, compiled = functools.lru_cache(plain), numba.njit(lambda rate, n: rate * n)
"""
NAMES = """plain by_params keywords ours_in_keywords keyword_only position_only passed_on popped beside_params awaited
    solver solver.method Solver.of_class Record constructed undecorated undecorated_params stacked in_thread
    by_position counted supplied partial cached compiled"""


def test_values_arrive_however_an_algorithm_is_declared(lab):
    lab.write("m.py", DECLARED)
    algorithms = [{"python": f"m.py:{name}", "fixed": {"n": 3}} for name in NAMES.split()]
    lab.config(algorithm=algorithms, parameters={"rate": [0.5]}, tuner="grid")
    assert "Warning" not in lab.run().stderr
    assert {row["algorithm"]: row["value"] for row in lab.rows("runs")} == dict.fromkeys(NAMES.split(), "1.5")


def test_a_misspelt_argument_is_refused_with_the_near_match(lab):
    lab.write("m.py", "def solve(restarts, stepsize=0.0): return stepsize + restarts")
    parameters = {"step_size": [0.1, 0.5], "restarts": [1, 2]}
    lab.config(algorithm={"python": "m.py:solve"}, parameters=parameters, tuner="grid")
    stderr = lab.run(status=2).stderr
    assert "solve never receives 'step_size'" in stderr and "did you mean 'stepsize'?" in stderr


def test_a_parameter_that_may_be_meant_for_something_else_is_warned_of(lab):
    lab.write("m.py", "def solve(budget, seed): return budget + seed")
    algorithm = {"python": "m.py:solve", "fixed": {"seed": 1}}
    lab.config(algorithm=algorithm, parameters={"budget": [10, 20], "rate": [1]}, tuner="grid")
    for result in (lab.tool("check", "c.yaml"), lab.run()):
        assert result.stderr.count("never receives") == result.stderr.count("never receives 'rate'") == 1
    assert sorted(lab.column("value")) == ["11.0", "21.0"]


def test_keys_keep_their_types_through_resuming_and_the_winner(lab):
    lab.write(
        "m.py",
        """
        def solve(rate, weights):
            assert repr(list(weights)) == "[0, -1, 2.5, '7', None, 'a', '007']", weights
            assert weights["a"] == [{True: 1}] and weights["0"] == weights.get("0") == 1.0
            return weights.pop(0) * rate + weights[-1] * (1 - rate)
        """,
    )
    weights = "{0: 1.0, -1: 5.0, 2.5: 0, '7': 0, null: 0, a: [{true: 1}], 007: 0}"
    algorithm = f"algorithm: {{python: 'm.py:solve', fixed: {{weights: {weights}}}}}"
    lab.write("c.yaml", f"{algorithm}\nparameters: {{rate: [0.25, 0.5]}}\ntuner: grid")
    lab.run()
    assert sorted(lab.column("value")) == ["3.0", "4.0"]
    assert "nothing to do" in lab.run().stderr
    lab.tool("report", "best", "out.h5", "-o", "winner.yaml")
    lab.tool("run", "winner.yaml", "-o", "winner.h5", "--jobs", 1)
    assert set(lab.column("value", out="winner.h5")) == {"3.0"}


PROBLEMS = """
    def bare(function):
        def wrapper(*args, **kwargs): return function(*args, **kwargs)
        return wrapper
    def f(x, load): return load * x["a"] + x["b"]
    def by_name(a, b, load=0): return load * a + b
    def keywords(**values): return by_name(values["a"], values["b"], values["load"])
    @bare
    def wrapped(x, seed, *, b=0, load=0): return load * x["a"] + b
    def unpacked(x, **options): return by_name(**x, **options)
    def misspelt(x, loads=0): return loads
"""


def test_a_problem_gets_fixed_values_and_the_variables_that_it_names(lab):
    lab.write("m.py", PROBLEMS)
    shared = {"variables": {"a": [2, 4], "b": [1]}, "fixed": {"load": 3}}
    names = ["f", "by_name", "keywords", "wrapped", "unpacked"]
    lab.config(problem=[{"python": f"m.py:{name}"} | shared for name in names], algorithm="ga", budget=8)
    lab.run()
    rows = lab.rows("evaluations")
    assert {row["run"] for row in rows} == set("01234")
    assert all(float(row["value"]) == 3 * float(row["x.a"]) + 1 for row in rows)


@pytest.mark.parametrize(
    ("name", "fixed", "message"),
    [
        ("misspelt", {"load": 3}, "problem.fixed.load: misspelt never receives 'load'"),
        ("f", {"a": 3}, "problem.fixed.a: is also a variable"),
        ("f", {}, "add fixed: {load: ...}"),
    ],
)
def test_a_problem_and_its_fixed_values_must_match(lab, name, fixed, message):
    lab.write("m.py", PROBLEMS)
    lab.config(problem={"python": f"m.py:{name}", "variables": {"a": [1, 2]}, "fixed": fixed}, budget=2)
    assert message in lab.run(status=2).stderr
