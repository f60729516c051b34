"""Results of every released format version must open, whole. The fixtures are never written again."""

import csv
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("expected", sorted(FIXTURES.glob("format-*/*.csv")), ids=lambda path: path.stem)
def test_stored_results_give_the_reports_that_they_gave_when_new(lab, expected):
    tuner, kind = expected.stem.split(".")
    with expected.open() as file:
        then = list(csv.DictReader(file))
    now = lab.rows(kind, out=expected.with_name(f"{tuner}.h5"))
    assert [{name: row[name] for name in then[0]} for row in now] == then
    assert tuner in lab.tool("report", "summary", expected.with_name(f"{tuner}.h5")).stdout


def test_a_journal_of_format_1_holds_the_same_runs_as_its_finished_file(lab):
    rows = [
        lab.rows("runs", out=FIXTURES / "format-1" / name, drop=["weight"])
        for name in ("unfinished.h5", "importance-sampling.h5")
    ]
    assert len(rows[0]) == 40 and rows[0] == rows[1]
