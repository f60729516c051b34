"""The same files, read by irace itself."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from surrogate_tune.importers.irace.expressions import r_text
from surrogate_tune.usercode.command_line import argument_list
from tests.programs import skip_for

LAUNCHED = """targetRunnerLauncher = "sh"
targetRunnerLauncherArgs = "-e {targetRunner} x {targetRunnerArgs}"
boundMax = 30"""
CAPPED = "capping = 1\nboundMax = 1"  # irace rounds every cap up to whole seconds, so to 1


def rscript(*arguments, cwd=None):
    done = subprocess.run(["Rscript", *map(str, arguments)], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return [line.strip() for line in done.stdout.splitlines()]


@pytest.fixture(scope="module", autouse=True)
def _irace_3():
    probe = "cat(nzchar(system.file(package='irace')) && packageVersion('irace')$major == 3)"
    if not shutil.which("Rscript") or rscript("-e", probe) != ["TRUE"]:
        skip_for("Rscript")


def verdicts(experiment, parameter_file, forbidden_file, count):
    """Ours and irace's, on random rows in which every parameter starts with a value."""
    space, command = experiment.job.parameters, experiment.job.algorithms[0]
    unit = np.random.default_rng(1).random((count, len(space)))
    drawn = np.empty_like(unit)

    def choose(position, low, high):
        drawn[:, position] = np.nan_to_num(space.ranges[position].from_unit(unit[:, position], low, high))
        return drawn[:, position]

    space.build(count, choose)
    table = [[*space.names, *command.fixed]]
    for row in drawn:
        labels = [range_.label(code) for range_, code in zip(space.ranges, row, strict=True)]
        table.append([*labels, *command.fixed.values()])
    rows = parameter_file.with_suffix(".tsv")
    rows.write_text("".join("\t".join(row) + "\n" for row in table))
    ours = []
    for row, allowed in zip(*space.conform(drawn), strict=True):
        words = command._fillers(space, row.tolist(), 0, 0, (0, None), None, None)[1]["switches"]
        active = " ".join(sorted([*space.values(row), *command.fixed]))
        ours.append(f"{int(allowed)} {active} " + "".join(f"[{word}]" for word in ["start", *words]))
    return ours, rscript(Path(__file__).with_name("judge.R"), parameter_file, forbidden_file, rows)


def test_activation_rules_and_switches(project, imported):
    ours, theirs = verdicts(imported()[0], project / "parameters.txt", project / "forbidden.txt", 250)
    assert ours == theirs
    assert {verdict[0] for verdict in ours} == {"0", "1"}
    assert len({verdict.partition("[")[0] for verdict in ours}) > 15


@pytest.mark.parametrize("more", ["", LAUNCHED, CAPPED], ids=["plain", "launched", "capped"])
def test_command_line(project, imported, more):
    (project / "arena").mkdir()
    experiment, _ = imported(
        scenario=f'trainInstancesDir = "cases"\ntrainInstancesFile = "train.txt"\nexecDir = "arena"\n{more}\n'
        'maxExperiments = 40\nseed = 1\nsampleInstances = 0\nlogFile = ""\nnbIterations = 1\n',
        parameters='a "--a " c (x, "y z", 1.0, 4, 5, 6)\nb "-b" c (2)\n',
    )
    rscript("-e", "irace::irace.cmdline(c('--scenario', 'scenario.txt'))", cwd=project)
    space, command = experiment.job.parameters, experiment.job.algorithms[0]
    ours = set()
    for code in range(6):
        for instance in enumerate(instance.text for instance in experiment.job.instances):
            fillers, lists = command._fillers(space, [code], 0, 0, instance, None, 0.3)
            words = argument_list(command.arguments, fillers, lists, command.choices(space))
            words = [str(Path(word).resolve()) if "/" in word else word for word in words]
            ours.add("".join(f"[{word}]" for word in words[3 if more == LAUNCHED else 1 :]))
    calls = (project / "arena/calls.log").read_text().splitlines()
    theirs = {re.sub(r"\[\d+\](\[\d\])\[\d+\]", r"[0]\1[0]", call, count=1) for call in calls}
    assert len(theirs) > 4 and theirs <= ours


def test_numbers_as_text():
    numbers = [0, 1, -2.5, 1e-4, 1e-3, 0.00012, 1e5, 1e4, 123456, 1.2e6, 0.1 + 0.2, 1 / 3, 1e15, 1e-300]
    assert list(map(r_text, numbers)) == rscript("-e", f"writeLines(as.character(c{tuple(numbers)}))")
