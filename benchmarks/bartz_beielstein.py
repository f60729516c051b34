"""The three studies of Bartz-Beielstein and Markon (2004), on our stand-in for their lift simulator."""

from typing import Any

from benchmarks.study import Study, show
from surrogate_tune import Results

_STATISTICS = ("algorithm", "runs", "median", "mean", "sd", "best", "p")


def statistics(results: Results) -> list[dict[str, Any]]:
    return [{key: row[key] for key in _STATISTICS} for row in results.report("compare")]


def screening(study: Study) -> None:
    results = study.run("screening", "bartz-beielstein/screening.yaml")
    show("Screening: the model that AIC chooses (Table VI)", results.report("effects"))
    show("Screening: each parameter's test before selection", results.report("effects", "tests"))
    show("Screening: the pruned tree (Figure 1)", results.report("tree"))
    for kind in ("tree", "effects"):
        study.draw(kind, ["screening"], f"screening-{kind}.png")
    show("Maximum age", statistics(study.run("maximum-age", "bartz-beielstein/maximum-age.yaml")))


def plus_and_gupta(study: Study) -> None:
    tuning = study.run("plus-and-gupta", "bartz-beielstein/plus-and-gupta.yaml")
    study.draw("best", ["plus-and-gupta"], "tuned.yaml")
    winners = [row for row in tuning.report("best") if row["kind"] == "recommended"]
    show(
        "The winners",
        [{k: v for k, v in row.items() if k == "algorithm" or k.startswith("param.")} for row in winners],
    )
    columns = ("algorithm", "verdict", "wins", "losses", "gain", "gain_low", "gain_high")
    show(
        "Each against its default",
        [{key: row[key] for key in columns} for row in tuning.report("validation")],
    )
    runs = tuning.report("runs")
    cost = {"runs": len(runs), "validation runs": len(tuning.report("validation", "runs"))}
    cost |= {
        "evaluations": sum(run["evaluations"] for run in runs),
        "wall seconds": round(study.seconds["plus-and-gupta"]),
    }
    show("The cost of tuning both", [cost])
    show(
        "Tuned against tuned (Table VII)",
        statistics(study.run("tuned", study.folder / "tuned.yaml", "tuner.repeats=30")),
    )


def annealing(study: Study) -> None:
    results = study.run("annealing", "bartz-beielstein/annealing.yaml")
    show("Annealing: tests", results.report("effects", "tests"))
    show("Annealing: the pruned tree", results.report("tree"))
    study.draw("surface", ["annealing"], "annealing-surface.png")


def main() -> None:
    study = Study("bartz-beielstein")
    screening(study)
    annealing(study)
    plus_and_gupta(study)


if __name__ == "__main__":
    main()
