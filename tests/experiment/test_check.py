import pytest


@pytest.mark.parametrize(
    ("config", "status", "hint"),
    [
        ({"algorithm": "m.py:solve"}, 2, '{python: "m.py:solve"}'),
        ({"algorithm": "./solver --pop {pop}"}, 2, '{command: "./solver --pop {pop}"}'),
        (
            {"algorithm": {"command": "echo 1", "value": "Cost ="}},
            2,
            "keys among file, pattern, json, column",
        ),
        ({"algorithm": {"command": "echo done"}}, 1, "value: {pattern:"),
        (
            {"algorithm": {"python": "m.py:solve"}, "parameters": {"n": {"low": 1, "high": 9}}},
            1,
            "`type: int`",
        ),
        ({"algorithm": {"python": "m.py:solve"}, "parameters": {"n": [1, 2]}}, 0, "tuner: sequential"),
    ],
)
def test_a_first_configs_slip_gets_the_way_to_mend_it(lab, config, status, hint):
    lab.write("m.py", "def solve(n): return len(range(n))")
    lab.config(**config)
    assert hint in lab.tool("check", "c.yaml", status=status).stderr


def test_a_config_in_place_of_results_is_told_where_they_are(lab):
    lab.config(problem="branin", budget=5)
    assert "results/c.h5" in lab.tool("report", "best", "c.yaml", status=2).stderr


def test_a_windows_template_has_its_accented_placeholder_filled(lab):
    (lab.folder / "in.template").write_bytes("Höhe in µm\r\n{Höhe}".encode("cp1252"))
    lab.config(algorithm={"command": "cat in", "templates": {"in": "in.template"}, "fixed": {"Höhe": 2.5}})
    assert "gave 2.5 " in lab.tool("check", "c.yaml").stdout
