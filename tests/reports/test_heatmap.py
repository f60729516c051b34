"""The heat map as people see it, on a target whose shares are known."""

import numpy as np
import pytest

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.kinds import heatmap, summary


def test_colour_is_the_departure_from_the_prior():
    shares, prior = np.array([[0.8, 0.5, 0.2, 0.02, 0.8]]), np.array([[0.8, 0.2, 0.5, 0.01, 0]])
    errors = np.array([[0, 0, 0, 0.01, 0]])
    panel = heatmap.Panel("", "a", "", ["1%"], list("vwxyz"), None, shares, errors, prior)
    assert panel.departure[0] == pytest.approx([0, np.log10(4), -np.log10(4), 0, 1])


def test_tied_rows_are_one_and_inert_parameters_are_folded(lab):
    lab.write("f.py", "def f(params, seed):\n    return (params['z'] != 1) * (1 + seed % 997)\n")
    inert = [f"p{number}" for number in range(9)]
    parameters = {name: [1, 2] for name in inert} | {"z": [1, 2, 3]}
    tuner = {"name": "importance-sampling", "sigma_max": 0.05}
    lab.config(algorithm={"python": "f.py:f"}, parameters=parameters, tuner=tuner, validation_pairs=0)
    lab.run()
    data = Data(lab.folder / "out.h5")
    report = heatmap.build([data])
    first, *others = report.drawn
    assert (first.parameter, first.folded, first.rows[:2], len(first.rows)) == (
        "z",
        False,
        ["100%", "50%"],
        3,
    )
    assert float(first.rows[2].removesuffix("% (ties)")) == pytest.approx(100 / 3, abs=8)
    assert first.departure[-1, 0] > 0.8 and (first.departure[-1, 1:] < -0.8).all()
    assert all(panel.folded and abs(panel.departure).max() < 0.3 for panel in others)
    assert all(name in report.page[1] for name in inert)
    assert len(report.table()) == 7 * (9 * 2 + 3)
    for notes in (report.notes, summary.build([data]).notes):
        assert "rows from 20% to 1% are one row" in notes[0] and "smaller budget" in notes[1]
