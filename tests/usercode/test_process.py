import subprocess
import sys

import pytest

from surrogate_tune.usercode.process import Child, clean_up_with

LEAVES_CLEAN_UPS = """
import os, sys
from surrogate_tune.usercode.process import clean_up_with, guardian_folder
clean_up_with(["no-such-program"])
clean_up_with(["touch", "cleaned"])
withdraw = clean_up_with(["touch", "withdrawn"])
withdraw()
print(guardian_folder(), flush=True)
"""


@pytest.mark.parametrize("end", ["sys.exit()", "os.kill(os.getpid(), 9)"])
def test_the_guardian_runs_clean_up_commands_however_we_end(lab, end):
    printed = subprocess.run(
        [sys.executable, "-c", LEAVES_CLEAN_UPS + end], stdout=subprocess.PIPE, text=True
    )
    lab.wait_for(lambda: not (lab.folder / printed.stdout.strip()).exists())
    assert [path.name for path in lab.folder.iterdir()] == ["cleaned"]


def test_ending_a_child_runs_its_clean_up_commands_alone(lab):
    children = {name: Child.start(["sleep", "60"], {}) for name in ("first", "second")}
    for name, child in children.items():
        clean_up_with(["touch", str(lab.folder / name)], child.mark)
    children["first"].end()
    assert [path.name for path in lab.folder.iterdir()] == ["first"]
    children["second"].end()
    assert (lab.folder / "second").exists()
