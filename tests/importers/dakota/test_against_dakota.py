"""Each recorded/NAME.txt is how Dakota 6.24 called the driver of NAME.in; record.sh makes them anew."""

import re
import shutil
from pathlib import Path

import pytest

RECORDED = Path(__file__).with_name("recorded")


def value_of(name, record):
    found = re.search(rf'^ +\{{ {name} += +"?(.*?)"? \}}$|^ +(\S.*) {name}$', record, re.MULTILINE)
    return found[1] or found[2]


@pytest.mark.parametrize("study", sorted(RECORDED.glob("*.in")), ids=lambda path: path.stem)
def test_the_driver_is_called_as_dakota_called_it(study, lab, imported, monkeypatch):
    shutil.copytree(RECORDED, lab.folder, dirs_exist_ok=True)
    monkeypatch.setenv("START", str(lab.folder))
    monkeypatch.setenv("RECORD", str(lab.folder / "ours"))
    theirs = study.with_suffix(".txt").read_text()
    simulator = imported(study)[0].built[0]
    design = []
    for range_ in simulator.variables.ranges:
        text = value_of(range_.name, theirs)
        if range_.listed:
            design.append(range_.values.index(float(text) if range_.numeric else text))
        else:
            design.append(float(text))
    number = int(value_of("(?:eval_id|DAKOTA_EVAL_ID)", theirs)) - 1

    outputs, failure = simulator.simulate(design, 0, lab.folder / "call", 60, [], number)
    assert failure is None
    assert (lab.folder / "ours").read_text() == theirs
    assert list(outputs.values()) == list(range(1, len(re.findall("ASV_|MD_", theirs)) + 1))
