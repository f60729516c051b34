"""Real XFOIL, against values from a separate driver of Debian's 6.99."""

import numpy as np
import pytest

from surrogate_tune.problems.airfoil import Airfoil, geometry


def score(upper, lower, **options):
    return (
        Airfoil(**options).build().evaluate(np.repeat([[upper, lower]], 10, axis=1), np.zeros(1, dtype=int))
    )


def test_the_baseline_is_twelve_percent_thick_and_each_bump_peaks_in_its_place():
    assert geometry.thickness(np.zeros(20)) == pytest.approx(0.12, abs=2e-4)
    for bump in range(10):
        raised = geometry.surfaces(np.eye(20)[bump])[0] - geometry.surfaces(np.zeros(20))[0]
        assert geometry.CHORD[raised.argmax()] == pytest.approx((bump + 1) / 11, abs=0.02)


@pytest.mark.needs("xfoil")
@pytest.mark.parametrize(
    ("upper", "lower", "options", "value"),
    [
        (0, 0, {"angle": 20}, 0.29060 / 0.6917),
        (0, 0, {}, 0.46181 / 0.9774),
        (0.005, -0.005, {"angle": 40}, 0.63394 / 1.0363),
        (0.01, 0.01, {"angle": 20}, 0.31349 / 0.9231),
        (-0.005, 0.005, {"angle": 20}, 0.30274 / 0.8034 * (1 + 0.1 / 0.081)),
        (0, 0, {"angle": 2, "reynolds": 1e6, "mach": 0}, 0.00580 / 0.2144),
        (0, 0, {"preset": "cruise", "angle": 2}, -0.3355 / 0.00620),
    ],
)
def test_reference_values(upper, lower, options, value):
    assert score(upper, lower, **options)["out.value"][0] == pytest.approx(value, rel=3e-3)


@pytest.mark.needs("xfoil")
@pytest.mark.parametrize(
    ("options", "reason"), [({"iterations": 5}, "did not converge"), ({"angle": 40}, "SIGFPE")]
)
def test_failures(options, reason):
    assert reason in score(0, 0, **options)["failure"][0].reason


@pytest.mark.needs("xfoil")
def test_an_experiment_goes_on_past_failures_and_draws_its_best(lab, monkeypatch):
    monkeypatch.setenv("DISPLAY", ":99")
    lab.config(problem={"name": "airfoil", "preset": "cruise", "angle": 4}, algorithm="ga", budget=14)
    lab.run(jobs=2)
    statuses = lab.column("status", "evaluations")
    assert set(statuses) == {"ok", "failed"}
    assert len(list((lab.folder / "out.h5.calls").glob("*/foil.dat"))) == statuses.count("failed")
    lab.tool("report", "best", "out.h5", "-o", "foil.svg")
    assert "NACA 0012" in (lab.folder / "foil.svg").read_text()


def test_check_says_how_to_install_xfoil(lab, monkeypatch):
    monkeypatch.setenv("PATH", "")
    lab.config(problem="airfoil", algorithm="ga", budget=5)
    assert "apt-get install xfoil" in lab.tool("check", "c.yaml", status=2).stderr
