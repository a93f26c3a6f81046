"""The greedy start (Barea and Real, section 5.2)."""

import numpy as np

from formicary.datasets.arrays import Floats, Ints
from formicary.tasks.budget import Budget
from formicary.tasks.match.gains import Matrices
from formicary.tasks.match.problem import Problem
from formicary.tasks.match.profits import Profits


def greedy_start(
    problem: Problem,
    matrices: Matrices,
    profits: Profits,
    random: np.random.Generator,
    budget: Budget,
    anywhere: bool = False,
) -> Ints:
    """Place the pattern nodes by descending degree, each where it earns most; ties fall at random.

    A node with placed neighbours counts its links to them, and first of all breaks the fewest rules. Any
    other counts its best possible links. With `anywhere`, the first node is placed at random. O(links x n).
    """
    pattern, images = problem.pattern, np.array(problem.pins)
    free = np.ones(problem.host.node_count, np.bool_)
    free[images[images >= 0]] = False
    nodes = random.permutation(np.flatnonzero(images < 0))
    for node in nodes[np.argsort(-pattern.degrees()[nodes], kind="stable")]:
        choices = np.flatnonzero(free)
        if not anywhere and not budget.expired:
            layers = range(len(matrices.pattern))
            weight = profits.table[profits.groups[node]]
            if (images[pattern.heads[pattern.offsets[node] : pattern.offsets[node + 1]]] >= 0).any():
                weight = matrices.loops[node] + _pull(
                    matrices, layers[: matrices.weight_layers], images, node
                )
            for score in (_pull(matrices, layers[matrices.weight_layers :], images, node), weight):
                choices = choices[score[choices] == score[choices].max()]
        images[node] = choices[random.integers(len(choices))]
        free[images[node]] = anywhere = False
    return images


def _pull(matrices: Matrices, layers: range, images: Ints, node: int) -> Floats:
    total = np.zeros(matrices.host.shape[1])
    for layer in layers:
        coefficients = matrices.pattern[layer, :, node]
        placed = np.flatnonzero((images >= 0) & (coefficients != 0))
        total += np.einsum("i,ij->j", coefficients[placed], matrices.host[layer, images[placed]])
    return total
