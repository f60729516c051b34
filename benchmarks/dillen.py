"""The three experiments of Dillen et al. (2021), with the paper's figures beside ours."""

import math

from benchmarks.study import Study, show

TRUSSES = (10, 25, 15, 52, 72, 200, 47)  # by the size of the design space, as in Figure 8
BUDGETS = ("1e4", "1e5", "1e6")
TABLE_2 = {
    "1e4": (math.inf, 7070.39, 5757.17, 5634.45, 5533.74, 5490.74, 5490.74),
    "1e5": (math.inf, 6579.39, 5504.85, 5490.74, 5490.74, 5490.74, 5490.74),
    "1e6": (math.inf, 6346.60, 5490.74, 5490.74, 5490.74, 5490.74, 5490.74),
}
MAX_RUNS = 10_000  # a little above the most that the paper spends on a truss
TABLE_3_RUNS = {25: 5642, 52: 8279, 47: 9780, 200: 9265}
# The paper's best or, for the 15- and 72-bar trusses, the best known, which it reports matching.
RECORDS = {10: 5490.74, 15: 105.735, 25: 484.85, 47: 2372.15, 52: 1902.61, 72: 389.33, 200: 27276.47}


def budgets(study: Study) -> None:
    columns = {}
    for budget in BUDGETS:
        results = study.run(f"10-bar-{budget}", "dillen/assessment.yaml", f"budget.evaluations={budget}")
        columns[budget] = rows = results.report("thresholds")
        study.draw("heatmap", [f"10-bar-{budget}"], f"10-bar-{budget}.png")
    table = [{"best %": row["percentile"]} for row in rows]
    for budget, rows in columns.items():
        for line, row, paper in zip(table, rows, TABLE_2[budget], strict=True):
            line |= {budget: round(row["threshold"], 2), f"paper, {budget}": paper}
    totals = {budget: sum(row["runs"] for row in rows) for budget, rows in columns.items()}
    seconds = {budget: round(study.seconds[f"10-bar-{budget}"]) for budget in BUDGETS}
    show(
        "Thresholds on the 10-bar truss (Table 2)",
        [*table, {"best %": "runs"} | totals, {"best %": "seconds"} | seconds],
    )


def trusses(study: Study) -> None:
    table = []
    for bars in TRUSSES:
        name = f"{bars}-bar-1e5"
        results = study.run(
            name,
            "dillen/assessment.yaml",
            f"problem=truss-{bars}",
            "budget.evaluations=1e5",
            f"budget.runs={MAX_RUNS}",
        )
        runs, best = results.report("runs"), results.report("best")[0]
        inert = [row["parameter"] for row in results.report("summary") if row["verdict"] != "matters"]
        setting = [
            best[f"param.{key}"]
            for key in ("population_size", "elite_fraction", "crossover_fraction", "penalty")
        ]
        table.append(
            {
                "truss": bars,
                "best": round(min(run["value"] for run in runs), 2),
                "paper's best": RECORDS[bars],
            }
            | {
                "runs": len(runs),
                "max_std_error": max(row["max_std_error"] for row in results.report("thresholds")),
                "paper's runs": TABLE_3_RUNS.get(bars),
                "seconds": round(study.seconds[name]),
            }
            | {
                "population, elite, crossover, penalty": ", ".join(map(str, setting)),
                "inert": ", ".join(inert),
            }
        )
        study.draw("heatmap", [name], f"{name}.png")
    study.draw("heatmap", [f"{bars}-bar-1e5" for bars in TRUSSES], "seven-trusses.png", "--percentile", "1")
    show("The seven trusses at 1e5 evaluations (Figures 4 to 8, Table 3)", table)


def default_against_tuned(study: Study) -> None:
    table = []
    for bars in sorted(TRUSSES):
        results = study.run(f"tuned-{bars}", f"dillen/tuned-{bars}.yaml")
        line = {"truss": bars}
        for row in results.report("compare"):
            values = [run["value"] for run in results.report("runs") if run["algorithm"] == row["algorithm"]]
            line[f"{row['algorithm']}: median"] = round(row["median"], 2)
            line[f"{row['algorithm']}: at the record"] = sum(value < RECORDS[bars] + 0.01 for value in values)
        table.append(
            line
            | {
                "p": results.report("compare", "tests")[0]["p"],
                "seconds": round(study.seconds[f"tuned-{bars}"]),
            }
        )
    study.draw("compare", [f"tuned-{bars}" for bars in sorted(TRUSSES)], "default-against-tuned.png")
    show("Default against tuned, 100 runs each (Figure 9)", table)


def main() -> None:
    study = Study("dillen")
    budgets(study)
    default_against_tuned(study)
    trusses(study)


if __name__ == "__main__":
    main()
