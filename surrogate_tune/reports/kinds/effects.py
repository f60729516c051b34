"""A linear model chosen by AIC: section IV-B and Table VI of Bartz-Beielstein and Markon (2004)."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from surrogate_tune.analysis.contrasts import MAX_COLUMNS, alias_groups, contrasts
from surrogate_tune.analysis.effects import LinearEffects, coefficient_count
from surrogate_tune.analysis.factors import factors_of
from surrogate_tune.analysis.group_means import group_means, groups_of
from surrogate_tune.analysis.statistics import LEVEL
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.models.regression import Direction, Term
from surrogate_tune.reports.data import CsvFile, Data
from surrogate_tune.reports.response import observe
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.text.words import listing

TOGETHER = "(all inputs)"
MAX_ALIASES = 6  # of one term, that are named


class Effects(LinearEffects):
    """The linear model of a file, with the names of its terms and its verdict in words."""

    def __init__(
        self,
        data: Data | CsvFile,
        *,
        interactions: bool = False,
        among: Sequence[str] = (),
        direction: Direction | None = None,
        select: bool = True,
        levels: bool = False,
        **options: Any,
    ) -> None:
        if direction not in (None, "backward", "forward", "both"):
            raise InputError(
                f"--direction: {unknown('direction', direction, ['backward', 'forward', 'both'])}"
            )
        if direction and not select:
            raise InputError("--direction and --no-select exclude each other")
        self.observed = observed = observe(data, unsteered=True, **options)
        self.factors = factors_of(observed.space)
        inputs = contrasts(self.factors, observed.codes, "inactive" if observed.prefix else "NA", levels)
        pairs = self._pairs(among) if interactions or among else []
        width = coefficient_count(inputs, pairs)
        if width > MAX_COLUMNS:
            raise InputError(
                f"{data.path}: the model would have {width:,} coefficients, and {MAX_COLUMNS} is the most; "
                "narrow it with --among or --ignore"
            )
        direction = direction or ("both" if pairs else "backward")
        super().__init__(inputs, observed.values, pairs, direction if select else None)

    def _pairs(self, among: Sequence[str]) -> list[Term]:
        names = self.observed.space.names
        wanted = {name if name in names else name.removeprefix(self.observed.prefix) for name in among}
        for name in sorted(wanted - set(names)):
            raise InputError(f"--among: {unknown('input', name, names)}")
        if len(wanted) == 1:
            raise InputError("--among: a pair needs two inputs; repeat the option for each")
        return list(combinations([i for i, name in enumerate(names) if name in wanted or not wanted], 2))

    def name(self, term: Term) -> str:
        return ":".join(self.inputs[position].name for position in term) or TOGETHER

    @cached_property
    def aliases(self) -> list[list[Term]]:
        return alias_groups(self.inputs)

    def chain(self, terms: Sequence[Term]) -> str:
        names = " = ".join(map(self.name, terms[:MAX_ALIASES]))
        return f"{names} = ..." if len(terms) > MAX_ALIASES else names

    def _with_aliases(self, found: list[Term]) -> str:
        chains = [self.chain(group) for group in self.aliases if set(group) & set(found)]
        if not chains:
            return ""
        return f" The design cannot tell these apart, so any may be the one that acts: {'; '.join(chains)}."

    @property
    def verdict(self) -> str:
        if not self.model.total:
            return f"The {self.observed.response.name} never changes: the data show nothing."
        if self.confounded:
            return (
                f"No term is tested: the {self.observed.noun}s crowd in one place, as those of a search do, "
                "and a linear model cannot be shown to fit them, so an input without effect would look "
                "significant. Use a grid, a factorial or a space-filling design, or see `surface`."
            )
        if all(np.isnan(test["p"]) for test in self.tests.values()):
            return f"There are too few {self.observed.noun}s to test so many terms: the data show nothing."
        found = self.strongest([term for term in self.tests if term and self.significant(term)])
        level = f"at {LEVEL:.0%}, allowing for the number of terms tried"
        if found:
            return f"Significant {level}: {listing(map(self.name, found))}.{self._with_aliases(found)}"
        if self.significant(()):
            return f"The inputs matter together, but no single one is significant {level}."
        return f"Nothing is significant {level}: the data show nothing that a linear model can see."


def _coefficients(found: Effects) -> Iterator[dict[str, Any]]:
    layout, coefficients = found.model.layout(found.fit.terms), found.model.coefficients(found.fit)
    if found.confounded:
        coefficients[:, 1:] = np.nan
    for parts, numbers in zip(layout, coefficients, strict=True):
        name = ":".join(found.inputs[position].names[column] for position, column in parts) or "(Intercept)"
        yield {"term": name} | dict(zip(("estimate", "std_error", "t", "p"), numbers, strict=True))


def _quality(found: Effects) -> str:
    model, fit = found.model, found.fit
    if not fit.df:
        text = (
            "The model is saturated: it has as many coefficients as data, so AIC cannot choose among them. "
        )
        if np.isnan(model.noise(fit)[0]):
            return (
                text + "Nothing is left to estimate errors from; add replicates, or try --direction forward."
            )
        return text + "Errors are by Lenth's method, which takes most effects to be noise."
    if not fit.rss:
        return "The model fits exactly, so there is no error to give t and p."
    share, adjusted = found.r_squared()
    return (
        f"R-squared is {share:.3f}, or {adjusted:.3f} adjusted; the "
        f"residual sd is {model.noise(fit)[0]:.4g}, on {counted(fit.df, 'degree')} of freedom."
    )


def _notes(found: Effects, rows: list[dict[str, Any]]) -> Iterator[str]:
    observed = found.observed
    yield found.verdict
    if found.model.total:
        yield _quality(found)
        if found.direction and found.fit.df:
            dropped = [found.name(term) for term in found.mains if term not in found.fit.terms]
            without = f", without {listing(dropped)}" if dropped else ""
            yield (
                f"Stepwise AIC ({found.direction}) kept {len(found.fit.terms)} of "
                f"{counted(len(found.model.scope), 'term')}{without}. The p of a chosen term flatters it; "
                "the verdict rests on --table tests, made before choosing."
            )
    if not observed.is_output:
        yield f"{'Lower' if observed.sign > 0 else 'Higher'} {observed.response.name} is better."
    yield from observed.notes
    used = [found.inputs[term[0]] for term in found.fit.terms if len(term) == 1]
    if baselines := [own.baseline for own in used if own.baseline]:
        yield f"Categories are compared with {listing(baselines)}."
    origins = zip(found.factors, found.inputs, strict=True)
    if narrow := [f"{factor.name} from {factor.label(own.origin)}" for factor, own in origins if own.origin]:
        yield f"A narrow range is measured from its lowest value: {listing(narrow)}."
    if partial := [f"{own.name} {own.known:,}" for own in found.inputs if own.known < len(observed.values)]:
        yield (
            f"Some inputs are active or known in only some {observed.noun}s: {listing(partial)}. "
            f"Their effects come from those {observed.noun}s; the others are kept, with a mean of their own."
        )
    spanned = [found.name(term) for term in found.mains if not found.tests[term]["df"]]
    blank = [row["term"] for row in rows if np.isnan(row["estimate"])]
    if spanned or blank:
        names = listing(dict.fromkeys(spanned + blank))
        yield f"Aliased with earlier terms, which carry their effect, and so without an estimate: {names}."
    if groups := [group for group in found.aliases if set(group) & set(found.fit.terms)]:
        chains = "; ".join(map(found.chain, groups))
        yield f"This design cannot tell these aliased terms apart: {chains}."


def _means(found: Effects, terms: Sequence[Term]) -> Iterator[dict[str, Any]]:
    observed = found.observed
    for term in terms:
        groups = [
            groups_of(found.factors[i], observed.codes[:, i], found.inputs[i].gap, len(term)) for i in term
        ]
        means = group_means(groups, observed.values)
        for place in np.argwhere(means.count):
            row: dict[str, Any] = {}
            for prefix, position, own, index in zip(("", "other_"), term, groups, place, strict=False):
                row |= {f"{prefix}input": found.factors[position].name, f"{prefix}level": own.labels[index]}
            mean, margin = means.mean[*place], means.margin[*place]
            row |= {"n": means.count[*place], "mean": mean}
            yield row | {"mean_low": mean - margin, "mean_high": mean + margin}


@each_file
def build(data: Data | CsvFile, **options: Any) -> Report:
    return report_of(Effects(data, **options))


def report_of(found: Effects) -> Report:
    rows = list(_coefficients(found))
    tests = (
        {"term": found.name(term), **test, "selected": term in found.fit.terms if term else None}
        for term, test in found.tests.items()
    )
    steps = (
        {"step": f"{'add' if change > 0 else 'drop'} {found.name(term)}" if change else "start"}
        | {"df": fit.df, "rss": fit.rss, "aic": fit.aic if fit.rss else -np.inf}
        for change, term, fit in found.path
    )
    tables = [
        Table.of_rows("effects", rows),
        Table.of_rows("tests", tests),
        Table.of_rows("steps", steps),
        Table.of_rows("means", _means(found, found.mains)),
        Table.of_rows("pairs", _means(found, found.plotted_pairs), ["input", "level"]),
    ]
    brief = Table.of_rows("", (row | {"t": float(f"{row['t']:.4g}")} for row in rows))
    return Report(tables, list(_notes(found, rows)), [brief], [found])
