"""The comparison of Tenne, Izui and Nishiwaki, on XFOIL and on analytic problems with failing regions."""

import argparse
import time
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.study import Study, show
from surrogate_tune import Results
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.problems.failing import Failing

OURS = "classifier-tr"


def table(results: Results, less_the_optimum: bool = False) -> list[dict[str, Any]]:
    """Medians, with the mean number of failed evaluations and a mark where ours differs significantly."""
    problems = {entry["label"]: entry for entry in results.config["problem"]}
    verdicts = {
        (t["problem"], t["second"]): t["verdict"]
        for t in results.report("compare", "tests")
        if t["first"] == OURS
    }
    lines: dict[str, dict[str, Any]] = {}
    for row in results.report("compare"):
        problem, algorithm, floor = row["problem"], row["algorithm"], 0.0
        if less_the_optimum:
            floor = (
                Failing(**{key: problems[problem][key] for key in Failing.model_fields}).build().minimum
                or 0.0
            )
        verdict = verdicts.get((problem, algorithm), "tie")
        mark = "" if verdict == "tie" else " (worse)" if verdict == f"{OURS} is better" else " (better)"
        median = f"{row['median'] - floor:.{2 if less_the_optimum else 4}g}"
        lines.setdefault(problem, {"problem": problem})[algorithm] = (
            f"{median} / {row['failed_evaluations']:.0f}{mark}"
        )
    return list(lines.values())


def airfoil(study: Study) -> None:
    failures = study.run("failures-by-angle", "tenne/failures-by-angle.yaml").report("compare")
    show(
        "Failures among 30 airfoils (Figure 6)",
        [{row["problem"]: row["failed_evaluations"] for row in failures}],
    )
    results = study.run("airfoil", "tenne/airfoil.yaml")
    show("XFOIL: median value / mean failed evaluations (Tables IV and V)", table(results))
    for kind in ("compare", "convergence", "trace", "failures", "best"):
        study.draw(kind, ["airfoil"], f"airfoil-{kind}.png")


def analytic(study: Study) -> None:
    rows = []
    for dimensions, budget in ((2, 40), (10, 100)):
        changes = [f"problem.{position}.dimensions={dimensions}" for position in range(4)]
        changes += [f"algorithm.{position}.initial_points={min(20, budget // 4)}" for position in range(6)]
        results = study.run(
            f"analytic-{dimensions}", "tenne/analytic.yaml", *changes, f"budget.evaluations={budget}"
        )
        rows += [{"variables": dimensions, "budget": budget} | row for row in table(results, True)]
    show("Analytic problems: median gap to the optimum / mean failed evaluations", rows)


def speed(study: Study) -> None:
    rows = []
    for region in ("edge", "islands"):
        problem = Failing(region=region, dimensions=20).build()
        algorithm = ALGORITHMS[OURS](initial_points=20)
        Run(algorithm, Task(problem, 25)).complete()  # imports and compiles
        with threadpool_limits(1):
            start = time.process_time()
            run = Run(algorithm, Task(problem, 200), seed=1).complete()
            rows.append({"region": region, "seconds": (time.process_time() - start) / (run.spent - 20)})
    show("CPU time to choose a design in 20 variables, up to 200 points", rows)


def sensitivity(study: Study) -> None:
    rows = study.run("sensitivity", "tenne/sensitivity.yaml").report("compare")
    columns = ("algorithm", "mean", "sd", "median", "best", "worst", "p")
    show(
        "The threshold and the infill weights (Table III)",
        [{key: row[key] for key in columns} for row in rows],
    )


def main() -> None:
    parts = {"speed": speed, "analytic": analytic, "airfoil": airfoil, "sensitivity": sensitivity}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"among {', '.join(parts)}; by default all")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](Study("tenne", arguments.jobs))


if __name__ == "__main__":
    main()
