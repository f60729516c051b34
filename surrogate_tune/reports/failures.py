"""Failed calls by reason, and how to repeat one."""

import re
import shlex
from typing import Any

import numpy as np

from surrogate_tune.arrays import derived_seeds
from surrogate_tune.records import Failure, Status
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.failure_regions import LEVEL, call_sets, locations, predictability
from surrogate_tune.reports.table import Report, Table, each_file

MAX_EXAMPLES = 10

_FIRST = ("reason", "count", "call", "status", "run", "evaluation", "seed")
_NUMBER = re.compile(r"(?<![A-Za-z_])-?(0x[0-9a-f]+|[0-9]+\.?[0-9]*([eE][+-]?[0-9]+)?)")


def failed_calls(data: Data) -> list[dict[str, Any]]:
    ledger, runs, rows = data.stored.runs, data.runs, []

    def row(call: str, run: int, evaluation: int | None, seed: int, why: Failure) -> dict[str, Any]:
        repeat = f"surrogate-tune replay {shlex.quote(str(data.path))} {run}"
        repeat += "" if evaluation is None else f" --evaluation {evaluation}"
        known = (why.reason, call, str(why.status), run, evaluation, seed, repeat, why.detail)
        return dict(zip((*_FIRST[:1], *_FIRST[2:], "repeat", "detail"), known, strict=True))

    failures = ledger.results().failures
    failed = runs[np.isin(runs.numbers, list(failures))]
    context = Table("", data.identity(failed) | data.setting_columns(failed.settings)).cells()
    for run, seed, cells in zip(failed.numbers.tolist(), failed.seeds.tolist(), context, strict=True):
        rows.append(row("run", run, None, seed, failures[run]) | cells)
    seeds, problems = ledger.plan("seed"), ledger.plan("problems")
    for run, log in sorted(ledger.evaluations.items()):
        block = log.whole().select(log.whole().columns["status"] >= Status.FAILED)
        designs = data.design_columns(np.full(len(block.numbers), problems[run]), block.columns["design"])
        own = zip(
            block.numbers.tolist(),
            derived_seeds(int(seeds[run]), block.numbers),
            Table("", designs).cells(),
            strict=True,
        )
        rows += [row("evaluation", run, n, seed, block.failures[n]) | cells for n, seed, cells in own]
    return rows


def by_reason(calls: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The first call of each kind, commonest first. Messages that differ only in numbers are alike."""
    kinds: dict[tuple[str, str], dict[str, Any]] = {}
    for call in calls:
        reason = call["reason"] if "exit status" in call["reason"] else _NUMBER.sub("#", call["reason"])
        kinds.setdefault((call["call"], reason), call | {"count": 0})["count"] += 1
    return sorted(kinds.values(), key=lambda kind: -kind["count"])


@each_file
def build(data: Data) -> Report:
    calls = failed_calls(data)
    kinds = by_reason(calls)
    table = Table.of_rows("failures", kinds, _FIRST, shown=("count", "call", "status", "reason"))
    page: list[Table | str] = [table] if kinds else []
    for kind in kinds[:MAX_EXAMPLES]:
        named = ((key, cell) for key, cell in Table.of_rows("", [kind]).rows()[0].items() if cell is not None)
        inputs = [f"{key}={cell}" for key, cell in named if key in ("seed", "instance") or "." in key]
        lines = [kind["reason"], f"First with: {' '.join(inputs)}", f"Repeat it: {kind['repeat']}"]
        page.append("\n  ".join(lines + kind["detail"].splitlines()))
    notes = [] if calls else ["No call failed."]
    total, stored = data.runs.failed_evaluations.sum(), sum(call["call"] == "evaluation" for call in calls)
    if total > stored:
        notes.append(
            f"{total:,} evaluations failed; only the first of each run are stored, {stored:,} in all."
        )
    sets = list(call_sets(data))
    places = Table.of_rows("locations", (row for one in sets for row in locations(one)))
    title = "How well failures can be predicted; calls that nearly repeat an earlier one are left out"
    chances = Table.of_rows(
        "predictability", (row for one in sets for row in predictability(one)), title=title
    )
    if sets:
        clear = Table.of_rows(
            "", [row for row in places.rows() if float(row["p"] or 0) <= LEVEL], title="Where calls fail most"
        )
        page += [clear if len(clear) else "No single range shows where calls fail.", chances]
    every = Table.of_rows("calls", calls, [name for name in _FIRST if name != "count"])
    return Report([table, every, places, chances], notes, page)
