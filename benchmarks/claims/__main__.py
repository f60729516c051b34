"""How often each kind of claim in the reports is wrong, on targets whose truth is known.

Each module of this folder has `measure(seeds)`, which yields counts, and its full number of `SEEDS`.
"""

import argparse
from importlib import import_module
from pathlib import Path

from joblib import Parallel, delayed

from benchmarks.claims.counting import Count
from benchmarks.study import show

SUBJECTS = sorted({path.stem for path in Path(__file__).parent.glob("[a-z]*.py")} - {"counting"})

_MEASURES = {"false": "made when false", "covers": "holds the truth", "found": "made when true"}


def counts(subject: str, seeds: int | None = None) -> list[Count]:
    module = import_module(f"benchmarks.claims.{subject}")
    return list(module.measure(seeds or module.SEEDS))


def _row(own: list[Count]) -> dict[str, object]:
    """Of one claim on all its targets."""
    shares, remarks = [count.share for count in own], [count for count in own if count.remark]
    span = dict.fromkeys(f"{100 * share:.1f}" for share in (min(shares), max(shares)))
    return {
        "Claim": own[0].claim.replace("`", ""),
        "Counted": _MEASURES[own[0].kind],
        "Targets": len(own),
        "Trials of each": min(count.trials for count in own),
        "%": " to ".join(span),
        "Misses": "; ".join(f"{c.target}: {100 * c.share:.0f}, {c.remark}" for c in remarks),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subjects", nargs="*", help=f"of {', '.join(SUBJECTS)}; by default all")
    parser.add_argument("--seeds", type=int, help="in place of each subject's own number")
    parser.add_argument("--each", action="store_true", help="a row for each target")
    arguments = parser.parse_args()
    subjects = arguments.subjects or SUBJECTS
    groups: dict[tuple[str, ...], list[Count]] = {}
    jobs = -1 if len(subjects) > 1 else 1
    for own in Parallel(jobs)(delayed(counts)(subject, arguments.seeds) for subject in subjects):
        for count in own:
            key = (count.claim, count.kind, count.target if arguments.each else "")
            groups.setdefault(key, []).append(count)
    rows = [_row(own) | ({"Targets": own[0].target} if arguments.each else {}) for own in groups.values()]
    show("Claims on known truths", rows)


if __name__ == "__main__":
    main()
