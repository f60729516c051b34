import json
import shutil
import subprocess

import h5py
import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.core.records import Batch, Block, Evaluated, Failure
from surrogate_tune.errors import InputError
from surrogate_tune.store import files, journal
from surrogate_tune.store.ledger import Log, Planned, Stored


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
        assert file.attrs["format_version"] == 1 and file.attrs["complete"]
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


def block(numbers, value=0.0):
    columns = {"status": np.full(len(numbers), 2), "value": np.full(len(numbers), value)}
    return Block(np.array(numbers), columns, {number: Failure(f"é {value}") for number in numbers})


def test_a_journal_cut_or_spoilt_anywhere_keeps_every_whole_record_before(tmp_path):
    zeros = np.zeros(4, dtype=int)
    head = b"".join(journal.encode_all(Stored({"any": "setup"})))
    head += journal.encode("runs", Planned(Batch(1, zeros, zeros, np.zeros((4, 0))), zeros))
    head += journal.encode("runs", Evaluated(1, block([0])))
    records = [journal.encode("runs", block([run])) for run in (2, 0, 1)]
    whole, ends = head + b"".join(records), len(head) + np.cumsum([len(record) for record in records])
    for cut in range(len(head), len(whole)):
        for junk in (b"", b"\xff" * 40 + bytes(400)):
            (tmp_path / "x.h5.journal").write_bytes(whole[:cut] + junk)
            assert files.read(tmp_path / "x.h5").runs.finished == (ends <= cut).sum()


def test_a_log_is_a_dictionary_in_which_later_rows_win():
    rng, log, expected = np.random.default_rng(0), Log(), {}
    for value in range(700):
        numbers = rng.choice(900, 3, replace=False).tolist()
        log.add(block(numbers, value))
        expected |= dict.fromkeys(numbers, value)
    numbers, columns, failures = log.whole()
    assert list(zip(numbers, columns["value"], strict=True)) == sorted(expected.items())
    assert failures == {number: Failure(f"é {value}") for number, value in expected.items()}


def test_a_table_that_lost_a_column_is_refused(finished, tmp_path):
    with h5py.File(shutil.copy(finished.path, tmp_path / "x.h5"), "r+") as file:
        del file["findings/tables/heatmap/probability"]
    with pytest.raises(InputError, match=r"is damaged.*heatmap lacks a column"):
        files.read(tmp_path / "x.h5")
