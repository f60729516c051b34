"""Table II and the six maps of Sobester, Leary & Keane (2005), with the paper's findings beside ours."""

import argparse
import math
import statistics

from benchmarks.study import Study, show
from surrogate_tune.problems import PROBLEMS

# Means of 10 runs; for Shekel's functions, the best of 10.
TABLE_2 = {
    "branin": 34,
    "goldstein-price": 32,
    "hartman-3": 28,
    "hartman-6": 33,
    "shekel-5": 43,
    "shekel-7": 84,
    "shekel-10": 63,
}
# Each map's figure, and the weights that the paper finds best.
MAPS = {
    "sphere": (6, "0.7 to 1"),
    "modified-rosenbrock": (7, "0.3 to 0.4"),
    "ackley-5": (8, "0.2 to 0.4"),
    "ackley-10": (9, "0"),
    "spoked-ring": (12, "above 0.8"),
    "boom": (15, "0.7"),
}
# The defaults that depart from the paper to gain evaluations, set back.
UNDONE = ("algorithm.initial_design=random", "algorithm.baseline=mean", "algorithm.error_scale=1")


def arrivals(study: Study, name: str, problem: str, *overrides: str) -> list[float]:
    """Each run's evaluations to come within 1% of the minimum; infinite if it never does."""
    minimum = PROBLEMS[problem]().build().minimum
    target = minimum + 0.01 * abs(minimum)
    results = study.run(
        name, "sobester/dixon-szego.yaml", f"problem={problem}", f"algorithm.target={target!r}", *overrides
    )
    needed = {run["run"]: math.inf for run in results.report("runs")}
    made = dict.fromkeys(needed, 0)
    for row in results.report("evaluations"):
        made[row["run"]] += 1
        if row["value"] <= target:
            needed[row["run"]] = min(needed[row["run"]], made[row["run"]])
    return list(needed.values())


def table_2(study: Study, title: str, problems: list[str], suffix: str = "", *overrides: str) -> None:
    table = []
    for problem in problems:
        needed = arrivals(study, problem + suffix, problem, *overrides)
        table.append(
            {
                "function": problem,
                "median": statistics.median(needed),
                "best": min(needed),
                "paper": TABLE_2[problem],
                "runs": len(needed),
                "never arrive": needed.count(math.inf),
                "seconds": round(study.seconds[problem + suffix]),
            }
        )
    show(title, table)


def maps(study: Study, names: list[str]) -> None:
    table = []
    for name in names:
        results = study.run(f"map-{name}", f"sobester/map-{name}.yaml")
        cells, (figure, paper) = results.report("map"), MAPS[name]
        best = min(cells, key=lambda cell: cell["mean"])
        # The least of many means is partly luck, so each parameter is also judged over all of the other.
        overall = {}
        for key in ("param.weight", "param.initial_points"):
            levels = sorted({cell[key] for cell in cells})
            means = [statistics.fmean(cell["mean"] for cell in cells if cell[key] == at) for at in levels]
            overall[key] = levels[means.index(min(means))]
        table.append(
            {
                "figure": figure,
                "problem": name,
                "best cell (weight, initial)": f"{best['param.weight']}, {best['param.initial_points']}",
                "mean": float(f"{best['mean']:.4g}"),
                "std_error": float(f"{best['std_error']:.2g}"),
                "best weight": overall["param.weight"],
                "paper's": paper,
                "best initial size": overall["param.initial_points"],
                "budget": results.config["budget"]["evaluations"],
                "runs": sum(cell["runs"] for cell in cells),
                "seconds": round(study.seconds[f"map-{name}"]),
            }
        )
        study.draw("map", [f"map-{name}"], f"map-{name}.png")
    show("Weight against initial size (Figures 6 to 9, 12 and 15)", table)


def main() -> None:
    known = ["table", "undone", *MAPS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=known, default=known, help="the parts to run")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    study = Study("sobester", arguments.jobs)
    if "table" in arguments.only:
        table_2(study, "Evaluations to come within 1% of the minimum, 150 at most (Table II)", list(TABLE_2))
    if "undone" in arguments.only:
        title = "The same with a random hypercube, the mean as baseline and the full error"
        table_2(study, title, list(TABLE_2)[:4], "-undone", *UNDONE)
    if names := [name for name in MAPS if name in arguments.only]:
        maps(study, names)


if __name__ == "__main__":
    main()
