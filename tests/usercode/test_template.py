from surrogate_tune.usercode.template import Filler, fill, fill_lines


def test_templates_leave_other_braces_and_values_alone():
    fillers = {"x": Filler("0.10", 0.1), "m": Filler.of("{x}"), "off": None}
    assert (
        fill('{"a": {x}} {x:.3e} {m} ${x} {{x}} { y }', fillers) == '{"a": 0.10} 1.000e-01 {x} ${x} {x} { y }'
    )
    assert fill_lines("a {x}\nb {off}\nend\n", fillers) == "a 0.10\nend\n"
