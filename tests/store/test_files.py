import json
import shutil
import subprocess

import h5py
import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.errors import InputError
from surrogate_tune.store import files, journal
from surrogate_tune.store.ledger import Entry, Stored
from surrogate_tune.tuners.base import Batch


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "out.h5"
    parameters = {"population_size": [10, 30], "scaling": ["rank", "top"]}
    config = {
        "problem": "truss-10",
        "algorithm": "ga",
        "parameters": parameters,
        "tuner": "importance-sampling",
    }
    return surrogate_tune.run(config | {"budget": {"evaluations": 200, "runs": 150}}, path, jobs=1)


def test_the_file_is_plain_hdf5_that_says_what_the_reports_say(finished):
    runs = finished.report("runs")
    with h5py.File(finished.path) as file:
        assert file.attrs["format_version"] == 2 and file.attrs["complete"]
        assert file["runs/weight"][()].tolist() == [run["weight"] for run in runs]
        assert file["runs/param/population_size"][()].tolist() == [
            run["param.population_size"] for run in runs
        ]
        assert file["runs/param/scaling"].asstr()[()].tolist() == [run["param.scaling"] for run in runs]
        assert json.loads(file["versions"][()])["numpy"] == np.__version__
        assert json.loads(file["config"][()])["threads"] == 1
        assert sum(file["findings/tables/thresholds/runs"]) == 150


@pytest.mark.needs("h5dump")
def test_h5dump_reads_it(finished):
    dump = subprocess.run(["h5dump", finished.path], capture_output=True, text=True, check=True).stdout
    assert '"infeasible"' in dump and "OPAQUE" not in dump


def test_journal_and_hdf5_give_the_same_reports(finished, tmp_path):
    (tmp_path / "x.h5.journal").write_bytes(b"".join(journal.encode_all(files.read(finished.path))))
    for kind in ("runs", "heatmap", "thresholds", "best", "summary"):
        expected = finished.report(kind)
        assert surrogate_tune.load(tmp_path / "x.h5").report(kind) == expected
        assert surrogate_tune.load(finished.path).report(kind) == expected


def failed(key, number):
    return Calls.of_outputs({0: Failure("é")}, value=np.full(1, np.nan)) | {key: np.array([number])}


def test_a_journal_cut_or_spoilt_anywhere_keeps_every_whole_record_before(tmp_path):
    zeros = np.zeros(4, dtype=int)
    head = b"".join(journal.encode_all(Stored({"any": "setup"})))
    head += journal.encode("runs", Entry.of_batch(Batch(1, zeros, zeros, np.zeros((4, 0))), 0, zeros))
    head += journal.encode("runs", Entry(failed("evaluation", 0), run=1))
    records = [journal.encode("runs", Entry(failed("run", run))) for run in (2, 0, 1)]
    whole, ends = head + b"".join(records), len(head) + np.cumsum([len(record) for record in records])
    for cut in range(len(head), len(whole)):
        for junk in (b"", b"\xff" * 40 + bytes(400)):
            (tmp_path / "x.h5.journal").write_bytes(whole[:cut] + junk)
            assert files.read(tmp_path / "x.h5").tuning.finished == (ends <= cut).sum()


def test_outputs_are_stored_raw_under_their_names(lab):
    lab.write("m.py", "def f(x): return {'mass': x[0], 'a/b': 7, 'curve': [1.5] * (2 + (x[0] > 0.5))}")
    goal = {"minimize": "mass", "subject_to": ["mass >= 0.25"]}
    lab.config(problem={"python": "m.py:f", "bounds": [[0, 1]]}, goal=goal, algorithm="ga", budget=10)
    lab.run()
    with h5py.File("out.h5") as file:
        evaluated = file["runs/evaluated"]
        x = evaluated["design"][:, 0]
        assert (evaluated["out/mass"][()] == x).all() and (evaluated["out/a%2Fb"][()] == 7).all()
        assert (np.nansum(evaluated["out/curve"], axis=1) == np.where(x > 0.5, 4.5, 3)).all()
        assert (evaluated["status"][()] == (x < 0.25)).all()
        assert file["runs/out/mass"][0] == file["runs/value"][0] == x[x >= 0.25].min()
    stored = files.read(lab.folder / "out.h5")
    assert list(stored.tuning.evaluations(0).outputs) == ["mass", "a/b", "curve"]


def test_a_table_that_lost_a_column_is_refused(finished, tmp_path):
    with h5py.File(shutil.copy(finished.path, tmp_path / "x.h5"), "r+") as file:
        del file["findings/tables/heatmap/probability"]
    with pytest.raises(InputError, match=r"is damaged.*heatmap lacks a column"):
        files.read(tmp_path / "x.h5")
