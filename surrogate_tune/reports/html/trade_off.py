"""The page of a trade-off, which opens with its front."""

from collections.abc import Iterator

from surrogate_tune.reports.fronts import fronts
from surrogate_tune.reports.html.markup import MAX_FIGURES, Content, Figures, Section
from surrogate_tune.reports.html.provenance import provenance
from surrogate_tune.reports.html.sections import failure_parts, sensitivity_parts
from surrogate_tune.reports.hypervolume import can_measure
from surrogate_tune.reports.kinds import convergence, front, summary, validation
from surrogate_tune.reports.text.answer import Answer


def sections(answer: Answer) -> Iterator[Section]:
    data = answer.data
    found = fronts(data) if len(data.runs) or len(data.evaluations) else []
    parts: list[Content] = [Figures.each("front", [own for own in found if len(own.rows)])]
    parts += [part for own in found[:MAX_FIGURES] for part in front.in_brief(own)]
    yield Section("The front", parts, "front")
    duels = Figures.each("validation", validation.build([data]).drawn)
    yield Section("How sure", [*summary.how_sure(answer), duels, *data.findings.warnings], "summary")
    if found and can_measure(data):
        report = convergence.build([data])
        curves = Figures("convergence", [report.drawn] if report.drawn else [])
        yield Section("Hypervolume", [curves, *report.notes], "convergence")
    yield Section("What drives each output", sensitivity_parts(data), "sensitivity")
    yield Section("What failed", [*answer.failed()] or ["No call failed."], "failures")
    yield Section("Failures", failure_parts(answer), "failures")
    yield Section("Config and versions", provenance(data))
