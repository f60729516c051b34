"""Truss files as people write them."""

import numpy as np
import pytest

from surrogate_tune.errors import InputError
from surrogate_tune.problems.truss import TrussFile

ROOF = """\
material: {elastic_modulus: 2e5, density: 1}
nodes:
  left: [0, 0]
  right: [8, 0]
  top: [4, 3]
members:
  a: [left, top]
  b: [right, top]
  tie: [left, right]
groups:
  rafters: [a, b]
  007: [tie]
supports:
  left: xy
  right: y
load_cases:
  snow:
    top: [0, -60]
limits: {tension: 10, compression: 20}
catalogue: [4, 1, 2.5]
"""
GROUPS = "groups:\n  rafters: [a, b]\n  007: [tie]\n"


def build(folder, old="", new=""):
    assert old in ROOF
    (folder / "roof.yaml").write_text(ROOF.replace(old, new))
    return TrussFile(file=folder / "roof.yaml").build()


def test_a_roof_solved_by_statics(tmp_path):
    problem = build(tmp_path)  # the rafters carry -50 and the tie 40
    assert problem.variables.values([1, 2]) == {"rafters": 2.5, "007": 4}
    calls = problem.evaluate(np.array([[1, 2], [0, 1]]), np.arange(2))
    assert calls["out.value"] == pytest.approx([57, 30])
    assert calls["out.constraints"][0] == 0  # every member exactly at its limit
    assert calls["out.constraints"][1] == pytest.approx(1.5 + 1.5 + 0.6)


def test_groups_are_optional(tmp_path):
    assert build(tmp_path, GROUPS).variables.names == ["a", "b", "tie"]


def test_continuous_areas(tmp_path):
    problem = build(tmp_path, "catalogue: [4, 1, 2.5]", "areas: {low: 1, high: 5}")
    assert problem.evaluate(np.array([[2.5, 3.2]]), np.arange(1))["out.constraints"] == pytest.approx([0.25])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("right: y", "right: x", "line 4: nodes.right: the truss is a mechanism: node right can move in y"),
        ("[4, 3]", "[4, 0]", "line 5: nodes.top: the truss is a mechanism: node top can move in y"),
        ("[4, 3]", "[4, 3]\n  stray: [1, 1]", "line 6: nodes.stray: .* no member ends there"),
        ("[4, 3]", "[8, 0]", "line 8: members.b: member b has zero length: nodes right and top coincide"),
        ("[left, top]", "[top, top]", "line 7: members.a: .* both ends are node top"),
        ("[left, top]", "[left, tpo]", "line 7: members.a: unknown node 'tpo'; did you mean 'top'"),
        ("[left, top]", "[left]", "line 7: members.a: found 1 nodes"),
        ("[4, 3]", "[4, 3, 0]", "line 5: nodes.top: found 3 coordinates, but it should have 2"),
        ("[4, 3]", "[4, high]", "line 5: nodes.top.1: found 'high', but it should be a number"),
        ("[a, b]", "[a]", "line 8: members.b: member b is in no group"),
        ("[tie]", "[tie, a]", "line 12: groups.007.1: member a is already in group rafters"),
        ("[tie]", "[tie, c]", "line 12: groups.007.1: unknown member 'c'"),
        ("[tie]", "[]", "line 12: groups.007: is empty"),
        ("right: y", "right: yz", "line 15: supports.right: .* only the directions x and y"),
        ("right: y", "right: pin", "line 15: supports.right: found 'pin'"),
        ("right: y", "rite: y", "line 15: supports.rite: unknown node"),
        ("right: y", "right: xy\n  top: [x, y]", "line 13: supports: every node is fixed"),
        ("[0, -60]", "[-60]", "line 18: load_cases.snow.top: found 1 components"),
        ("top: [0, -60]", "tip: [0, -60]", "line 18: load_cases.snow.tip: unknown node"),
        ("compression: 20", "compression: -20", "line 19: limits.compression: found .*-20.* greater than 0"),
        ("tension:", "tenson:", "line 19: limits.tenson: unknown key 'tenson'; did you mean 'tension'"),
        ("20}", "20, displacement: {max: 1, nodes: [9]}}", "limits.displacement.nodes.0: unknown node '9'"),
        ("[4, 1, 2.5]", "[4, 1, 4.0]", "line 20: catalogue.2: the area 4 appears twice"),
        ("[4, 1, 2.5]", "[4, 0]", "line 20: catalogue.1: .* greater than 0"),
        ("[4, 1, 2.5]", "[]", "line 20: catalogue: is empty"),
        ("catalogue: [4, 1, 2.5]", "", "catalogue: is required, unless"),
        ("catalogue: [4, 1, 2.5]", "areas: {low: 2, high: 1}", "line 20: areas.low: found low 2 and high 1"),
        ("2.5]", "2.5]\nareas: {low: 1, high: 2}", "line 21: areas: does not go with a catalogue"),
        ("2.5]", "2.5]\nreference_designs: [{areas: [1]}]", "line 21: .* found 1 areas, but there are 2"),
    ],
)
def test_errors_name_the_place_and_the_cause(old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"roof.yaml.*{message}"):
        build(tmp_path, old, new)
