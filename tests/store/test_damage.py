"""Results that cannot be used are named as such, by every way in, and are never overwritten."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.errors import InputError

GOOD = Path(__file__).parents[1] / "data/format-1/repeat.h5"


def edited(change):
    def write(path):
        with h5py.File(shutil.copy(GOOD, path), "r+") as file:
            change(file)

    return write


def replaced(name, data=None):
    def change(file):
        del file[name]
        if data is not None:
            file[name] = data

    return edited(change)


def journal(data):
    return lambda path: shutil.copy(GOOD, path) and Path(f"{path}.journal").write_bytes(data)


DAMAGE = {
    "cut": (lambda path: path.write_bytes(GOOD.read_bytes()[:-1]), "is damaged or cut short"),
    "text": (lambda path: path.write_text("run,value\n0,1\n"), "is not a results file"),
    "folder": (Path.mkdir, "is a folder"),
    "foreign": (lambda path: h5py.File(path, "w").close(), "not one of surrogate-tune's"),
    "foreign format": (edited(lambda file: file.attrs.update(format=[1, 2])), "not one of surrogate-tune's"),
    "newer": (edited(lambda file: file.attrs.update(format_version=3)), "version 3.*Upgrade"),
    "no version": (edited(lambda file: file.attrs.update(format_version="new")), "is damaged"),
    "no values": (replaced("runs/value"), "is damaged.*runs lacks value"),
    "no batches": (replaced("runs/batches"), "is damaged.*plan 0 of 2 runs"),
    "no designs": (replaced("runs/evaluated/design"), "is damaged.*evaluated lacks design"),
    "short": (replaced("runs/seconds", np.zeros(1)), "is damaged.*seconds has 1 rows, and should have 2"),
    "wrong runs": (replaced("runs/run", [0, 9]), "is damaged"),
    "stray evaluations": (replaced("runs/evaluated/run", [7] * 32), "is damaged.*never planned"),
    "no JSON": (replaced("config", "{"), "is damaged"),
    "no setup": (replaced("setup", "{}"), "is damaged.*setup lacks parameters"),
    "newer journal": (journal(b"surrogate-tune journal 3\n"), "version 3.*Upgrade"),
    "cut journal": (journal(b"surrogate-tune journal 1\n\1\2"), "damaged at its start; delete it"),
    "empty journal": (journal(b""), "damaged at its start; delete it"),
    "foreign journal": (journal(b"Dear diary"), "is not a surrogate-tune journal"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_load_report_and_run_name_the_cause(lab, damage):
    spoil, cause = DAMAGE[damage]
    spoil(lab.folder / "out.h5")
    lab.config(problem="sphere", algorithm="ga", budget=10)

    def contents():
        return {path.name: path.is_file() and path.read_bytes() for path in lab.folder.iterdir()}

    before = contents()
    with pytest.raises(InputError, match=cause) as refusal:
        surrogate_tune.load("out.h5")
    assert str(refusal.value) in lab.tool("report", "runs", "out.h5", status=2).stderr
    assert str(refusal.value) in lab.run(status=2).stderr
    assert contents() == before


def test_a_file_cut_anywhere_is_called_cut_short(tmp_path):
    whole = GOOD.read_bytes()
    for size in (*range(1, 100, 3), *range(100, len(whole), 499)):
        (tmp_path / "x.h5").write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short"):
            surrogate_tune.load(tmp_path / "x.h5")


def test_an_empty_or_absent_file_holds_no_results(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        surrogate_tune.load(tmp_path / "x.h5")
    (tmp_path / "x.h5").touch()
    with pytest.raises(InputError, match="is empty"):
        surrogate_tune.load(tmp_path / "x.h5")
