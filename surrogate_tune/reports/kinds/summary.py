"""What matters, what to use, how sure, and what failed."""

from collections.abc import Iterator
from dataclasses import replace

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.fronts import fronts
from surrogate_tune.reports.kinds import front
from surrogate_tune.reports.table import Cell, Report, Table, each_file, telling
from surrogate_tune.reports.text.ablation import in_brief
from surrogate_tune.reports.text.answer import MANY_PARAMETERS, Answer, Part
from surrogate_tune.reports.text.validation import told_of_trade_off
from surrogate_tune.reports.text.words import listing
from surrogate_tune.reports.text.workers import busy_workers
from surrogate_tune.reports.ties import tie_notes
from surrogate_tune.tuners.sequential.findings import setting_text

_VERDICTS = ("parameter", "verdict", "effect", "std_error", "p", "best_level", "active_runs")

MOST_CHANGES = 6  # of a contender, as people see it


def verdicts(data: Data) -> Table:
    rows = data.findings.tables.get("verdicts", [])
    return Table.of_rows("verdicts", rows, _VERDICTS, shown=telling(rows, _VERDICTS))


def _brief(table: Table) -> list[Table]:
    """Of many parameters, only those that matter; the sentences before it cover the rest."""
    if len(set(table.columns["parameter"])) <= MANY_PARAMETERS:
        return [table]
    rows = [row for row in table.cells() if row["verdict"] == "matters"]
    title = "The parameters that matter; `--table verdicts` has all"
    return [Table.of_rows("verdicts", rows, shown=table.shown, title=title)] if rows else []


def contenders(data: Data) -> Table:
    rows = data.findings.tables.get("contenders", [])
    additive = any("block" in notes for _, notes in data.stored.tuning.spans)  # its scores are no ranks
    scale = "0 is the median run, and lower" if data.goals.over_runs.by_rank and not additive else "lower"
    title = f"The leading settings. Estimates are scores: {scale} is better"
    if data.goals.timing and data.goals.over_runs.fraction in (None, 0.5):
        title = "The leading settings. An estimate that is lower by 0.1 is about 10% quicker"
    lost = "failed"
    if data.objective.censored:  # a tuner cannot tell a censored run from a failed one
        lost = "not_arrived"
        rows = [row | {lost: row["failed"]} for row in rows]
    shown = telling(rows, ("runs", lost, "estimate", "std_error", "setting"))
    return Table.of_rows("contenders", rows, title=title, shown=shown)


def brief_contenders(data: Data) -> Table:
    """For people: of many parameters, a setting shows only its changes from the default."""
    table = contenders(data)
    if len(data.parameters) <= MANY_PARAMETERS or not len(table):
        return table
    defaults = {
        f"{r.name} = {setting_text(r, r.default_code)}"
        for r in data.parameters.ranges
        if r.default_code is not None
    }
    settings: list[Cell] = []
    for row in table.rows():
        changes = [text for text in str(row["setting"]).split(", ") if text not in defaults]
        more = [f"{len(changes) - MOST_CHANGES} more"] if len(changes) > MOST_CHANGES else []
        settings.append(listing([*changes[:MOST_CHANGES], *more]) or "the default")
    title = f"{table.title}. Only the changes from the default are shown"
    return replace(table, columns=table.columns | {"setting": settings}, title=title)


def how_sure(answer: Answer) -> Iterator[str]:
    """Of a trade-off."""
    data = answer.data
    yield from told_of_trade_off(data)
    yield from answer.unjudged()
    if data.trades_designs and data.evaluations.feasible.any():
        yield "A better front may exist; `report convergence` shows whether its hypervolume still grows."


def _of_trade_off(data: Data) -> Report:
    answer, found = Answer(data), fronts(data) if len(data.runs) or len(data.evaluations) else []
    parts: list[Part] = [answer.heading, *(part for own in found for part in front.in_brief(own))]
    parts += [*how_sure(answer), *answer.failed(), *busy_workers(data)]
    page = [part if isinstance(part, Table) else str(part) for part in parts]
    note = "With `--objective NAME`, this report says what matters for that one."
    return Report(front.report_of(found).tables, [*data.findings.warnings, note], page)


@each_file
def build(data: Data) -> Report:
    if data.is_trade_off:
        return _of_trade_off(data)
    answer, notes = Answer(data), []
    evidence: list[Part]
    if "verdicts" in data.findings.tables:
        tables = [verdicts(data)]
        evidence = [*_brief(tables[0])]
    else:
        tables, evidence = (
            answer.comparison.tables,
            ([*answer.comparison.parts] if len(data.runs) > 1 else []),
        )
        notes = [] if answer.tuned or answer.single else answer.comparison.notes
    leading = [table for table in [contenders(data)] if len(table)]
    parts: list[Part] = [answer.heading]
    if answer.fit:
        parts += [answer.fit.table(), *answer.fit.notes]
    parts += [str(plan["description"]) for plan in data.findings.tables.get("plan", [])]
    if answer.single:  # its limits are those of the design, which must come first
        parts += [*answer.use(), *answer.matters()]
    else:
        parts += [*answer.matters(), *evidence, *answer.use()]
    parts += [
        *answer.sure(),
        *in_brief(data),
        *([brief_contenders(data)] if leading else []),
        *answer.further_designs(),
        *answer.failed(),
        *busy_workers(data),
    ]
    page = [part if isinstance(part, Table) else str(part) for part in parts]
    notes = [*notes, *tie_notes(data)]
    return Report(tables + leading, notes + answer.best.notes + data.findings.warnings, page)
