"""A regression tree of the runs: section IV-C and Fig. 1 of Bartz-Beielstein and Markon (2004)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from rich.cells import cell_len

from surrogate_tune.analysis.factors import Path, factors_of, matrix, paths
from surrogate_tune.analysis.tree import PrunedTree, std_error
from surrogate_tune.arrays import stream
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.models.tree import Control, Node, random_folds
from surrogate_tune.models.tree_splits import LEFT, TIE
from surrogate_tune.reports.data import CsvFile, Data
from surrogate_tune.reports.response import observe
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.text.render import padded
from surrogate_tune.reports.text.splits import wording
from surrogate_tune.reports.text.words import listing

MAX_COMPETITORS = 4
SHOWN_SUBTREES = 30
EXACT = 12  # digits of a threshold in a table


class Tree(PrunedTree):
    """The regression tree of a file, with its verdict in words."""

    def __init__(
        self,
        data: Data | CsvFile,
        *,
        min_split: int | None = None,
        min_bucket: int | None = None,
        cp: float = Control.cp,
        prune: bool = True,
        seed: int = 0,
        **options: Any,
    ) -> None:
        if not 0 <= cp <= 1:
            raise InputError(f"--cp: found {cp}, but it should be from 0 to 1")
        self.observed = observed = observe(data, **options)
        folds = random_folds(len(observed.codes), stream(seed)) if observed.folds is None else observed.folds
        self.fold_count = len(np.unique(folds))
        if self.fold_count < 2:
            raise InputError(f"--folds: {data.path} has one fold, and cross-validation needs at least two")
        control = Control.of(min_split, min_bucket, cp)
        super().__init__(factors_of(observed.space), observed.codes, observed.values, control, folds)
        self.root = self.supported if prune else self.grown
        lost = matrix(self.factors, observed.codes[:0] if observed.omitted is None else observed.omitted)
        self.omitted = {node.number: len(rows) for node, rows in self.root.route(lost, np.arange(len(lost)))}

    @property
    def best(self) -> tuple[Node, Path]:
        return self.best_leaf(self.observed.sign)

    @property
    def verdict(self) -> str:
        observed, control, row = self.observed, self.control, self.subtrees[self.chosen]
        if not self.grown.deviance:
            return f"The {observed.response.name} never changes: the data show nothing."
        trained = self.grown.n * (self.fold_count - 1) // self.fold_count
        if not row.splits and trained < max(control.min_split, 2 * control.min_bucket):
            return (
                f"The data show nothing, as {counted(self.grown.n, observed.noun)} are too few to "
                f"test a split with --min-split {control.min_split} and --min-bucket {control.min_bucket}. "
                "Try smaller sizes, such as --min-split 5."
            )
        if not self.grown.children:
            return f"No split gains --cp {control.cp:g} in R-squared: the data show nothing significant."
        if not row.splits:
            return "No split survives cross-validation, so nothing is significant: the data show nothing."
        return (
            f"The 1-SE rule keeps {row.splits} of {counted(self.subtrees[-1].splits, 'split')}. In "
            f"{self.fold_count}-fold cross-validation that explains {1 - row.cv_error:.0%} of the variance "
            f"(standard error {row.cv_std_error:.0%})."
        )


def _nodes(tree: Tree) -> Iterator[dict[str, Any]]:
    for node, path in paths(tree.root):
        split = node.splits[0] if node.children else None
        yield {
            "node": node.number,
            "n": node.n,
            "mean": node.mean,
            "deviance": node.deviance,
            "variable": split and tree.factors[split.variable].name,
            "rule": split and wording(tree.factors, ((split, LEFT),), EXACT),
            "std_error": std_error(node),
            "omitted": tree.omitted[node.number],
            "path": wording(tree.factors, path, EXACT),
        }


def _splits(tree: Tree) -> Iterator[dict[str, Any]]:
    for node in tree.root.walk():
        roles = [
            ("competitor" if i else "primary", s) for i, s in enumerate(node.splits[: MAX_COMPETITORS + 1])
        ]
        for role, split in (*roles, *(("surrogate", split) for split in node.surrogates)):
            row = {"node": node.number, "role": role, "variable": tree.factors[split.variable].name}
            merit = (
                {"agree": split.merit} if role == "surrogate" else {"improve": split.merit / node.deviance}
            )
            yield row | {"rule": wording(tree.factors, ((split, LEFT),), EXACT)} | merit


def _outline(tree: Tree) -> str:
    """An indented table, which a table's cells could not be."""
    lost = any(tree.omitted.values())
    lines = [
        [
            "node",
            "n",
            tree.observed.response.label("mean {}"),
            "std_error",
            "deviance",
            *(["omitted"] if lost else []),
        ]
    ]
    for node, path in paths(tree.root):
        rule = " ".join(wording(tree.factors, path[-1:]).split()) or "root"
        leaf_mark = "" if node.children else " *"
        label = f"{'  ' * node.depth}{node.number}) {rule}{leaf_mark}"
        numbers = [str(node.n), f"{node.mean:.7g}", f"{std_error(node):.3g}", f"{node.deviance:.7g}"]
        lines.append([label, *numbers, *([str(tree.omitted[node.number])] if lost else [])])
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(padded, line, widths, [False] + [True] * len(line))) for line in lines)


def _notes(tree: Tree) -> Iterator[str]:
    observed, (leaf, path) = tree.observed, tree.best
    yield tree.verdict
    if path:
        lost = tree.omitted[leaf.number]
        warning = (
            f" But {lost:,} of its {counted(lost + leaf.n, observed.noun)} gave no value." if lost else ""
        )
        yield (
            f"The {'lowest' if observed.sign > 0 else 'highest'} mean {observed.response.name}, "
            f"{observed.response.amount(leaf.mean, 6)}, "
            f"is where {wording(tree.factors, path)} (node {leaf.number}).{warning}"
        )
    if path and observed.stages is not None and np.ptp(observed.stages):
        yield (
            "The tuner crowded its later runs where the values were good, so a split may only mark "
            "that crowd: it does not show that its parameter matters."
        )
    if tree.root is not tree.supported:
        yield "The tree is shown unpruned; its further splits may be noise."
    yield from observed.notes
    missing = np.isnan(tree.x).sum(axis=0)
    if missing.any():
        counts = (f"{f.name} {len(tree.x) - k:,}" for f, k in zip(tree.factors, missing, strict=True) if k)
        yield (
            f"Some inputs are active or known in only some {observed.noun}s: {listing(counts)}. "
            "The others follow a surrogate split, or else the larger side."
        )
    inner = [node for node in tree.root.walk() if node.children]
    stuck = [str(node.number) for node in inner if node.n > sum(child.n for child in node.children)]
    if stuck:
        yield f"Where the sides are equal, they go no further: at node {listing(stuck)}."
    ties = [
        f"{tree.factors[split.variable].name} at node {node.number}"
        for node in inner
        for split in node.splits[1:]
        if split.merit >= node.splits[0].merit * (1 - TIE)
    ]
    if ties:
        yield f"Another input splits just as well, and may be the one that acts: {listing(ties, 6)}."


@each_file
def build(data: Data | CsvFile, **options: Any) -> Report:
    tree = Tree(data, **options)
    names = ("cp", "nsplit", "rel_error", "xerror", "xstd")  # as in rpart
    rows = [
        dict(zip(names, row, strict=True)) | {"chosen": number == tree.chosen}
        for number, row in enumerate(tree.subtrees)
    ]
    brief = [
        {name: float(f"{row[name]:.4g}") for name in names} | {"1-SE": "<" if row["chosen"] else ""}
        for number, row in enumerate(rows)
        if number < SHOWN_SUBTREES or row["chosen"]
    ]
    title = "Subtrees, with errors as shares of the root's deviance"
    if len(brief) < len(rows):
        title += f" ({len(brief)} of {len(rows)}; --table cp has all)"
    tables = [
        Table.of_rows("tree", _nodes(tree)),
        Table.of_rows("cp", rows),
        Table.of_rows("splits", _splits(tree), ["node", "role", "variable", "rule", "improve", "agree"]),
    ]
    return Report(tables, list(_notes(tree)), [_outline(tree), Table.of_rows("", brief, title=title)], [tree])
