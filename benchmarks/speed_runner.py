"""What the runner and the store cost, through the real command line. Run it on an idle machine."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.study import ROOT, TOOL, show

TARGET = "def solve(params, seed):\n    return params['a'] + params['b'] + seed / 2**29\n"
PARAMETERS = {name: [1, 2, 3, 4, 5] for name in "abcdef"}


def measure(*command: object) -> tuple[float, float]:
    """Wall seconds, and the peak resident megabytes of the main process alone."""
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        try:
            if process.wait(0.01):
                raise SystemExit(f"failed: {command}")
            return time.perf_counter() - start, peak / 1e6
        except subprocess.TimeoutExpired:
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)


def overhead(folder: Path) -> None:
    (folder / "target.py").write_text(TARGET)
    rows = []
    for tuner in ({"name": "repeat", "repeats": 10**6}, {"name": "importance-sampling", "sigma_max": 1e-4}):
        for runs in (10**5, 10**6):
            config = {"algorithm": {"python": "target.py:solve"}, "parameters": PARAMETERS, "tuner": tuner}
            (folder / "trivial.yaml").write_text(json.dumps(config | {"budget": {"runs": runs}}))
            seconds, peak = measure(
                *TOOL, "run", folder / "trivial.yaml", "-o", folder / "out.h5", "--overwrite", "-j", 1
            )
            rows.append(
                {"tuner": tuner["name"], "runs": runs, "wall seconds": round(seconds, 1)}
                | {"microseconds per run": round(1e6 * seconds / runs), "main process, MB": round(peak)}
            )
    show("A trivial Python target on one worker, start-up and HDF5 included", rows)


def scaling(folder: Path) -> None:
    rows = []
    cases = {
        "truss-200, repeat": ("dillen/tuned-200.yaml", "tuner.repeats=200"),
        "truss-72, importance-sampling": ("dillen/assessment.yaml", "problem=truss-72", "budget.runs=2000"),
        "the demo": ("demo.yaml",),
    }
    for name, (config, *overrides) in cases.items():
        command = [*TOOL, "run", ROOT / "configs" / config, "-o", folder / "out.h5", "--overwrite"]
        one, two = (measure(*command, *(f"--set={o}" for o in overrides), "-j", jobs)[0] for jobs in (1, 2))
        rows.append(
            {
                "experiment": name,
                "1 worker, s": round(one, 1),
                "2 workers, s": round(two, 1),
                "gain": round(one / two, 2),
            }
        )
    show("Two workers against one, start-up included", rows)


def start_up() -> None:
    def fastest(*command: str) -> float:
        def once() -> float:
            start = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            return time.perf_counter() - start

        return round(min(once() for _ in range(10)), 3)

    show(
        "Start-up, best of ten",
        [{"bare interpreter, s": fastest(sys.executable, "-c", ""), "--help, s": fastest(*TOOL, "--help")}],
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        start_up()
        overhead(Path(folder))
        scaling(Path(folder))


if __name__ == "__main__":
    main()
