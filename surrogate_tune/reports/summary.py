"""What matters, what to use, how sure, and what failed."""

from typing import Any

import numpy as np

from surrogate_tune.inputs.numbers import counted
from surrogate_tune.records import Status
from surrogate_tune.reports import best, compare, failures, validation
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.render import readable
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.thresholds import telling

Page = list[Table | str]

_VERDICTS = ("parameter", "verdict", "effect", "std_error", "p", "best_level", "active_runs")


def _named(row: dict[str, Any], prefix: str) -> str:
    cells = ((key.removeprefix(prefix), cell) for key, cell in row.items() if key.startswith(prefix))
    return ", ".join(f"{name} = {readable(cell)}" for name, cell in cells if cell is not None)


def _heading(data: Data) -> str:
    runs = data.runs
    problems = f"{len(data.config['instances'])} instances" if data.instances else ", ".join(data.problems)
    counts = [(int((runs.statuses == status).sum()), status) for status in Status]
    text = f"{data.config['tuner']['name']} of {', '.join(data.algorithms)}{problems and ' on '}{problems}: "
    statuses = ", ".join(f"{count:,} {status}" for count, status in counts if count)
    text += f"{counted(len(runs), 'run')} ({statuses or 'none finished'})"
    text += f", {runs.evaluations.sum():,} evaluations" if runs.evaluations.any() else ""
    return f"{text}. {'Higher' if data.sign < 0 else 'Lower'} values are better."


def _assessment(data: Data) -> tuple[Table, Page]:
    tables = data.findings.tables
    verdicts = Table.of_rows(
        "verdicts", tables["verdicts"], _VERDICTS, shown=telling(tables["verdicts"], _VERDICTS)
    )
    page: Page = []
    no_effect = "Indistinguishable from the prior" if "heatmap" in tables else "No effect in the screen"
    for algorithm in data.algorithms:
        own = {name: [row for row in rows if row["algorithm"] == algorithm] for name, rows in tables.items()}
        ranked = sorted(own["verdicts"], key=lambda row: -np.nan_to_num(float(row["effect"] or 0)))
        matter = [str(row["parameter"]) for row in ranked if row["verdict"] == "matters"]
        inert = [str(row["parameter"]) for row in ranked if row["verdict"] != "matters"]
        pairs = [
            f"{r['first']} with {r['second']}"
            for r in own.get("interactions", [])
            if r["verdict"] == "interacts"
        ]
        lines = [f"Matters, most first: {', '.join(matter)}." if matter else "No parameter shows an effect."]
        lines += [f"{no_effect}: {', '.join(inert)}."] if inert else []
        lines += [f"Interactions: {'; '.join(pairs)}."] if pairs else []
        page.append(" ".join([f"{algorithm}:"] * (len(data.algorithms) > 1) + lines))
    return verdicts, [*page, verdicts]


def _recommendation(data: Data) -> Page:
    page: Page = []
    chosen = {row["algorithm"]: row for row in best.recommended(data)}
    chances = {row["algorithm"]: row for row in data.findings.tables.get("recommended", []) if row["runs"]}
    for algorithm, row in chosen.items():
        text = f"Recommended setting{f' of {algorithm}' * (len(chosen) > 1)}: {_named(row, 'param.')}."
        chance: Any = chances.get(algorithm)
        if chance:
            text += (
                f" It gives a run in the best {chance['percentile']:g}% with probability "
                f"{chance['probability']:.2f} (standard error {chance['std_error']:.2f}); "
                f"a random setting, {chance['random']:.2f}."
            )
        page.append(text)
    validated = [validation.sentence(data, row) for row in validation.verdicts(data)]
    return page + (validated or ["It has not been validated on fresh seeds."] * bool(chosen))


@each_file
def build(data: Data) -> Report:
    page: Page = [_heading(data)]
    page += [str(plan["description"]) for plan in data.findings.tables.get("plan", [])]
    if "verdicts" in data.findings.tables:
        table, more = _assessment(data)
        tables, notes = [table], []
    else:
        comparison = compare.build([data])
        tables, more = comparison.tables, comparison.parts if len(data.runs) > 1 else []
        notes = comparison.notes if data.config["tuner"]["name"] == "repeat" else []
    page += more + _recommendation(data)
    if contenders := data.findings.tables.get("contenders"):
        title = "The leading settings. Estimates are scores: 0 is the median run, and lower is better"
        shown = telling(contenders, ("runs", "failed", "estimate", "std_error", "setting"))
        tables = [*tables, Table.of_rows("contenders", contenders, title=title, shown=shown)]
        page.append(tables[-1])
    found = best.build([data], top=1)
    for row in [] if data.instances else found.table().cells():
        if row["kind"] != "recommended":
            where = f" on {row['problem']}" if len(data.problems) > 1 else ""
            design, value = _named(row, "x."), readable(row["value"])
            page.append(f"Best value{where}: {value}, in run {row['run']}{design and ', at '}{design}.")
    kinds = failures.by_reason(failures.failed_calls(data))
    if kinds:
        title = "Failed calls; `report failures` has the details"
        page.append(Table.of_rows("failures", kinds[:5], shown=("count", "call", "reason"), title=title))
    return Report(tables, notes + found.notes + data.findings.warnings, page)
