"""Failed calls by reason, and how to repeat one."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from surrogate_tune.analysis.failure_regions import FAILURE_LEVEL
from surrogate_tune.core.calls import FRESH, Calls, Failure
from surrogate_tune.reports.data import Data, finished_evaluations
from surrogate_tune.reports.failure_regions import CallSet, call_sets, locations, predictability
from surrogate_tune.reports.table import Report, Table, by_row, each_file
from surrogate_tune.reports.text.times import capping

MAX_EXAMPLES = 10

_FIRST = ("reason", "count", "call", "status", "run", "evaluation", "seed")
_NUMBER = re.compile(r"(?<![A-Za-z_])-?(0x[0-9a-f]+|[0-9]+\.?[0-9]*([eE][+-]?[0-9]+)?)")


@dataclass(frozen=True)
class Region:
    calls: CallSet
    locations: list[dict[str, Any]]
    chances: list[dict[str, Any]]


def failed_calls(data: Data) -> list[dict[str, Any]]:
    """Those of the validation come last. It numbers its runs afresh, and `replay` does not reach them."""
    stored = data.stored
    validation = stored.runs(stored.validation), finished_evaluations(stored, stored.validation)
    calls = [*_calls(data, data.runs, data.all_evaluations, False), *_calls(data, *validation, True)]
    if any(call.get("fresh") for call in calls):
        return [call | {"fresh": call.get("fresh", False)} for call in calls]
    return calls


def _calls(data: Data, runs: Calls, evaluations: Calls, validation: bool) -> Iterator[dict[str, Any]]:
    replay = f"surrogate-tune replay {shlex.quote(str(data.path))}"

    def row(run: int, evaluation: int | None, seed: int, why: Failure) -> dict[str, Any]:
        repeat = f"{replay} {run}" + (f" --evaluation {evaluation}" if evaluation is not None else "")
        return {
            "reason": why.reason,
            "call": "run" if evaluation is None else "evaluation",
            "status": str(why.status),
            "run": run,
            "evaluation": evaluation,
            "seed": seed,
            "repeat": None if validation else repeat,
            "detail": why.detail,
            "validation": validation,
        }

    failed = runs[runs.failed]
    context = by_row(data.identity(failed) | data.setting_columns(failed["setting"]))
    for call, cells in zip(_listed(failed, "run", "seed", "failure"), context, strict=True):
        yield row(call["run"], None, call["seed"], call["failure"]) | cells
    failed = evaluations[evaluations.failed]
    designs = by_row(data.design_columns(failed["problem"], failed.designs))
    for call, cells in zip(
        _listed(failed, "run", "evaluation", "seed", "failure", "step"), designs, strict=True
    ):
        fresh = {"fresh": True} if call["step"] == FRESH else {}
        yield row(call["run"], call["evaluation"], call["seed"], call["failure"]) | cells | fresh


def _listed(calls: Calls, *names: str) -> list[dict[str, Any]]:
    return by_row({name: calls[name].tolist() for name in names})


def by_reason(calls: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The first call of each kind, commonest first. Messages that differ only in numbers are alike."""
    kinds: dict[tuple[str, str], dict[str, Any]] = {}
    for call in calls:
        reason = call["reason"] if "exit status" in call["reason"] else _NUMBER.sub("#", call["reason"])
        if (key := (call["call"], reason)) not in kinds:
            kinds[key] = call | {"count": 0, "validation": 0}
        kinds[key]["count"] += 1
        kinds[key]["validation"] += call["validation"]
    return sorted(kinds.values(), key=lambda kind: -kind["count"])


def _example(kind: dict[str, Any]) -> str:
    named = ((key, cell) for key, cell in Table.of_rows("", [kind]).rows()[0].items() if cell is not None)
    inputs = [f"{key}={cell}" for key, cell in named if key in ("seed", "instance") or "." in key]
    repeat = f"Repeat it: {kind['repeat']}" if kind["repeat"] else "It failed only in the validation."
    return "\n  ".join(
        [kind["reason"], f"First with: {' '.join(inputs)}", repeat, *kind["detail"].splitlines()]
    )


def overview(data: Data, calls: list[dict[str, Any]], most_sets: int | None = None) -> Report:
    """The report without its table of every call."""
    kinds = by_reason(calls)
    shown = [
        "count",
        *(["validation"] if any(kind["validation"] for kind in kinds) else []),
        "call",
        "status",
        "reason",
    ]
    table = Table.of_rows("failures", kinds, _FIRST, shown=shown)
    page: list[Table | str] = [table, *map(_example, kinds[:MAX_EXAMPLES])] if kinds else []
    notes = [] if calls else ["No call failed."]
    notes += capping(data)
    total = sum(
        data.stored.runs(ledger)["failed_evaluations"].sum()
        for ledger in (data.stored.tuning, data.stored.validation)
    )
    if total > (stored := sum(call["call"] == "evaluation" and not call.get("fresh") for call in calls)):
        notes.append(
            f"{total:,} evaluations failed; only the first of each run are stored, {stored:,} in all."
        )
    regions = [Region(one, locations(one), predictability(one)) for one in islice(call_sets(data), most_sets)]
    places = Table.of_rows("locations", (row for one in regions for row in one.locations))
    title = "How well failures can be predicted; calls that nearly repeat an earlier one are left out"
    chances = Table.of_rows("predictability", (row for one in regions for row in one.chances), title=title)
    if regions:
        clear = [row for one in regions for row in one.locations if row["p"] <= FAILURE_LEVEL]
        most = Table.of_rows("", clear, title="Where calls fail most")
        page += [most if clear else "No single range shows where calls fail.", chances]
    return Report([table, places, chances], notes, page, regions)


@each_file
def build(data: Data) -> Report:
    calls = failed_calls(data)
    report = overview(data, calls)
    report.tables.insert(1, Table.of_rows("calls", calls, [name for name in _FIRST if name != "count"]))
    return report
