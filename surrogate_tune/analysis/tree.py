"""A regression tree, pruned by cross-validation and the 1-SE rule as rpart does (Breiman et al. 1984)."""

from collections.abc import Sequence

import numpy as np

from surrogate_tune.analysis.factors import Factor, Path, matrix, paths
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.models.tree import Control, Grower, Node, one_se, subtree


class PrunedTree:
    def __init__(
        self, factors: Sequence[Factor], codes: Floats, values: Floats, control: Control, folds: Ints
    ) -> None:
        self.factors, self.control = factors, control
        self.x = matrix(factors, codes)
        grower = Grower(self.x, values, [factor.categorical for factor in factors], control)
        self.grown = grower.grow()
        self.subtrees = grower.cp_table(self.grown, folds)
        self.chosen, self.limit = one_se(self.subtrees)
        self.supported = subtree(self.grown, self.subtrees, self.chosen)

    def best_leaf(self, sign: int) -> tuple[Node, Path]:
        """Among those that cross-validation supports."""
        leaves = ((node, path) for node, path in paths(self.supported) if not node.children)
        return min(leaves, key=lambda leaf: sign * leaf[0].mean)


def std_error(node: Node) -> float:
    """Of the node's mean."""
    return (node.deviance / (node.n - 1) / node.n) ** 0.5 if node.n > 1 else np.nan
