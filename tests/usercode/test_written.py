"""What real commands print and write, as outputs."""

import math
import tracemalloc

import numpy as np
import pytest

from surrogate_tune.usercode.call import call
from surrogate_tune.usercode.clock import Clock
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.scanner import Scanner


@pytest.fixture
def printing(tmp_path):
    """Calls a script that prints a text, and writes it to the file `out` too."""

    def outcome(text, needs=("value",), then="", **options):
        (tmp_path / "text").write_bytes(text if isinstance(text, bytes) else text.encode())
        script = f"tee out < {tmp_path / 'text'}; {then}"
        command = Command.model_validate({"command": ["sh", "-c", script], **options})
        found, failure = call(command, {}, {}, tmp_path / "call", Clock(60), needs)
        assert (tmp_path / "call").exists() == (failure is not None or "keep" in options)
        assert failure is None or failure.detail.startswith("$ cd ")
        return {name: np.asarray(output).tolist() for name, output in found.items()}, failure

    return outcome


@pytest.mark.parametrize(
    ("text", "where", "value"),
    [
        ("step 1\r\n 2.5D+03 \r\n\r\n", {}, 2500),
        ("10%\r100%\r0.25-101", {}, 0.25e-101),
        (b"\xff\xfe" + "7\r\n".encode("utf-16-le"), {}, 7),
        (b"caf\xe9\n7\n", {"file": "out"}, 7),
        (b"H\xf6he = 7\n", {"pattern": "Höhe"}, 7),
        ("cost = 9\ncost = 2.5D+03\nbye", {"pattern": "cost = ([0-9.]+)"}, 2500),
        ("CL = .5E-02, CD = 3", {"pattern": "CL"}, 0.005),
        ("x1 = 3\nx10 = 4", {"pattern": "x1"}, 3),
        ("1.5 0.2\n", {"column": 1}, 1.5),
        ('log\n{\n "a": {"b": [1, 2.5]}\n}\n', {"json": "a.b.1"}, 2.5),
        ('{"a": "2.5"}', {"json": "a"}, 2.5),
        # MATLAB, Octave, R and tqdm
        ("ans =\n\n   1.0e+03 *\n\n    1.2345    0.0020\n\n", {"column": 1}, 1234.5),
        ("x =\n\n Common scale factor is 1e+03\n\n  1.2345\n  0.5000\n\n", {}, 500),
        ("x =\n\n  1.0e-03  *\n\n  1.2345\n  0.5000\n\n", {}, 0.0005),
        ("   1.0e+03 *\n\n  Columns 1 through 2\n\n  1.0  2.0\n\n  Column 3\n\n  3.0\n", {}, 3000),
        ("x =\n\n   1.0e+03 *\n\n    1.2345    0.0020\n\n    0.5000\n", {}, 0.5),
        ("ans = 1.5000 + 0.0000i", {"pattern": "ans ="}, 1.5),
        ("[1] 0.5", {}, 0.5),
        ('[1] "cost = 0.5"', {"pattern": "cost ="}, 0.5),
        (" 10%|# | [loss=0.9]\r100%|##| [loss=0.1]", {"pattern": "loss="}, 0.1),
        ("t = 1:23.5", {"pattern": r"t = (\d+):"}, 1),
        # Colours
        ("\x1b[1;32m5.5\x1b[0m\n\x1b(B\x1b[m", {}, 5.5),
        ("\x1b[1mdrag\x1b[0m = \x1b[38;5;2m5.5\x1b[0m", {"pattern": r"drag = \D*([0-9.]+)"}, 5.5),
        ("\x1b]0;title\x07drag = \x1b[32m5.5\x1b[0m", {"pattern": r"\x1b\[32m([0-9.]+)"}, 5.5),
        # A group that holds a part of the number
        ("cost = -12.5", {"pattern": r"cost\D*([0-9.]+)"}, -12.5),
        ("cost = \N{MINUS SIGN}12.5", {"pattern": r"cost\D*([0-9.]+)"}, -12.5),
        ("cost = 12.5e-3", {"pattern": r"cost.*([0-9]+)"}, 0.0125),
        ("gain = -12.5", {"pattern": r"gain = -([0-9.]+)"}, 12.5),
        ("It took 5.5.", {"pattern": r"took (\d+\.\d+)"}, 5.5),
        ("cost,1,5", {"pattern": r"cost.(\d+)"}, 1),
        ("12,0.5", {"pattern": r"^(\d+)"}, 12),
        # The next line
        ("drag =\n\n    5.2000\n\n", {"pattern": "drag ="}, 5.2),
        ("drag:\n5.2\ndone", {"pattern": r"drag:\s*(\S+)"}, 5.2),
        ("drag = \n5.2 N", {"pattern": r"drag =\s*\n"}, 5.2),
        ("drag = \n 5.2 N", {"pattern": r"drag = *\n\s*(\S+)"}, 5.2),
        ("drag = \n 5.2 N", {"pattern": r"drag =\s+(\S+) N"}, 5.2),
        ("CL CD\n0.5 0.01", {"pattern": r"CL CD\s+(\S+)"}, 0.5),
        ("log line\n2.5 9\n", {"pattern": r"^[ \t]*(\S+)(?:\s+\S+)?\s*\Z"}, 2.5),
        # Columns of fixed width
        ("  1.000-2.500E-01-3.000  4.000", {"column": 2}, -0.25),
        ("100.125200.250", {"pattern": "^(.{7})"}, 100.125),
        ("100.125200.250", {"pattern": "^.{7}(.{7})"}, 200.25),
        ("  1  2.5  3.5\n  2       4.5", {"column": 3}, 4.5),
        ("2024-01-05 v1.2.3 7", {"column": 3}, 7),
        ("0,5;1,25", {"column": 2}, 1.25),
        ("1,5,7", {"column": 2}, 5),
        # Reductions
        ("r = 3\nr = 9\nr = 4", {"pattern": "r =", "reduce": "max"}, 9),
        ("log\n[3, 9, 6]", {"reduce": "mean"}, 6),
        ('{"r": [3, 9]}', {"json": "r", "reduce": "sum"}, 12),
        ("1 3\n2 9\n3 4\ndone", {"column": 2, "reduce": "max"}, 9),
        ("t,r\n1,3\n2,9\n", {"file": "out", "column": "r", "reduce": "first"}, 3),
    ],
)
def test_where_numbers_are_found(printing, text, where, value):
    assert printing(text, value=where) == ({"value": value}, None)
    assert printing(text, outputs={"value": where}) == ({"value": value}, None)


@pytest.mark.parametrize(
    ("text", "where", "reason"),
    [
        ("1\n********", {}, "no number in '********'"),
        ("NaN", {}, "no number in 'NaN'"),
        ("3 warnings", {}, "no number in '3 warnings'"),
        ("", {}, "no number: the output is empty"),
        ("1", {"file": "absent"}, "no output file absent"),
        ("x", {"pattern": "cost"}, "no match for the pattern cost"),
        ('{"a": null}', {"json": "a"}, "returned None, not a number"),
        ("cost = 1\ncost = ********", {"pattern": "cost ="}, "no number in '********'"),
        ("cost = 1\ncost = NaN", {"pattern": r"cost =\s*([0-9.]+)"}, "no number in 'NaN'"),
        ("cost = 1,5", {"pattern": "cost ="}, "no number in '1,5'"),
        ("cost = 1,234.5", {"pattern": "cost = ([0-9.]+)"}, "no number in '1,234.5'"),
        ("cost = 2.5 E-03", {"pattern": "cost ="}, "no number in '2.5 E-03'"),
        ("cost = 100.125200.250", {"pattern": r"cost = (\d+\.\d+)"}, "no number in '100.125200.250'"),
        ("ans = 1.5000 + 2.0000i", {"pattern": "ans ="}, "no number in '1.5000 + 2.0000i'"),
        ("t = 1:23.5", {"pattern": "t = ([0-9.]+)"}, "no number in '1:23.5'"),
        ("cost: 1.234,5", {"pattern": "cost: ([0-9.]+)"}, "no number in '1.234,5'"),
        ("cost: 1 234,5", {"pattern": "cost:"}, "no number in '1 234,5'"),
        ("cost: 1'234.5", {"pattern": "cost: ([0-9.]+)"}, "no number in '1'234.5'"),
        ("[1] NA", {}, "no number in 'NA'"),
        ("drag = \n0.02 seconds", {"pattern": "drag ="}, "no number in 'drag ='"),
        ("drag =\n0.02 seconds", {"pattern": "drag"}, "no number in 'drag ='"),
        ("drag = \n0.02", {"pattern": "drag ="}, "no number in 'drag ='"),
        ("drag =\n0.02 seconds", {"pattern": r"drag =\s*"}, "no number in 'drag ='"),
        ("drag:\r\n12 0.5", {"pattern": r"drag:\s*(\S+)"}, "no number in 'drag:'"),
        ("drag = \n0.02 s", {"pattern": r"(?<=drag =)\s*(\S+)"}, "no number in 'drag ='"),
        ("drag = \n0.02 s", {"pattern": "drag =(.*)"}, "no number in 'drag ='"),
        ("  1  2.5  3.5\n  2       4.5", {"column": 2}, "no number in ''"),
        ("1\t2.5\t3.5\n2\t\t4.5", {"column": 2}, "no number in ''"),
        ("100.125200.250  7.000", {"column": 2}, "no column 2 in '100.125200.250  7.000'"),
        ("r = 3\nr = ***\nr = 4", {"pattern": "r =", "reduce": "max"}, "no number in '***'"),
        ("t r\n1 3\n2 nan", {"column": "r"}, "column r has nan among its numbers"),
        ("3\n9\n4", {"reduce": "max"}, "`reduce` needs a series"),
    ],
)
def test_what_is_no_number(printing, text, where, reason):
    found, failure = printing(text, value=where)
    assert (found, failure.lacking, failure.misnamed) == ({}, True, "")
    assert failure.reason.startswith(reason)


def test_json_is_read_like_a_functions_mapping(printing):
    text = 'log\n{"value": 1, "constraints": [-1, 2], "stress": [5, 7], "sag": NaN, "name": "a"}'
    found, failure = printing(text, outputs={"stress": {"reduce": "max"}}, constraints={"json": "stress.0"})
    np.testing.assert_equal(
        found, {"value": 1, "constraints": [-1, 2], "stress": 7, "sag": math.nan, "stress.0": 5}
    )
    assert failure is None
    assert printing(text, ["stres"])[1].misnamed == "stres"


def test_with_places_only_those_are_read(printing):
    text = 'mass = 3\nsag = 8\nsag = inf\n{"value": 1, "other": 2, "constraints": -4}'
    outputs = {"mass": {"pattern": "mass ="}, "cost": "2 * mass", "lost": {"file": "absent"}}
    constraints = [{"pattern": "sag =", "max": 1}]
    assert printing(text, ["mass"], outputs=outputs, constraints=constraints) == (
        {"mass": 3, "sag": math.inf},
        None,
    )
    assert printing(text, outputs=outputs) == ({"mass": 3, "value": 1, "constraints": -4}, None)
    found, failure = printing(text, ["mass", "lost"], outputs=outputs)
    assert (found, failure.reason, failure.lacking) == ({"mass": 3}, "lost: no output file absent", True)
    assert "mass = 3" in failure.detail


def test_a_file_of_json_gives_the_entry_of_the_outputs_name(printing):
    outputs = {name: {"file": "out"} for name in ("mass", "stress")}
    found, failure = printing(
        '{"value": 1, "mass": 2}', ["stress"], outputs=outputs, constraints={"file": "out"}
    )
    assert (found, failure.misnamed) == ({"mass": 2, "constraint_1": 1}, "stress")


def test_a_table_that_lacks_the_column_is_a_wrong_name(printing):
    outputs = {"time": {"column": "time"}, "curve": {"file": "out", "column": "temps"}}
    found, failure = printing("# time temp\n0 20\n1 25\n", ["curve"], outputs=outputs)
    assert (found, failure.misnamed) == ({"time": [0, 1]}, "curve")
    assert failure.reason == "curve: out: unknown column 'temps'; did you mean 'temp'? It has: time, temp"
    assert printing("diverged", ["curve"], outputs=outputs)[1].misnamed == ""


def test_a_crash_gives_no_outputs(printing):
    found, failure = printing("\x1b[31m1\x1b[0m", then="exit 3")
    assert (found, failure.reason, failure.lacking) == ({}, "exit status 3", False)
    assert failure.detail.endswith("stdout: 1")


@pytest.mark.parametrize("keep", ["best", "all"])
def test_a_folder_is_kept_on_request(printing, tmp_path, keep):
    printing("1", keep=keep)
    assert (tmp_path / "call" / "out").read_text() == "1"


def test_an_early_match_survives_endless_output_in_bounded_memory():
    pattern = r"^cost (\S+)"
    scanner = Scanner([pattern])
    tracemalloc.start()
    scanner.feed(b"cost 42\n")
    for _ in range(60):
        scanner.feed(b"x" * 2**20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert scanner.matches(pattern).last() == 42
    assert peak < 30 * 2**20


@pytest.mark.parametrize("pattern", ["r =", r"^r = (\S+)\nnext"])
@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_each_match_counts_once_and_whole_however_the_output_is_cut(pattern, piece):
    data = "".join(f"r = \x1b[32m{n}.25\x1b[0m\r\nnext\r\n" for n in range(300)).encode()
    scanner = Scanner([pattern], window=200)
    for start in range(0, len(data), piece):
        scanner.feed(data[start : start + piece])
    assert scanner.matches(pattern).all().tolist() == [n + 0.25 for n in range(300)]
