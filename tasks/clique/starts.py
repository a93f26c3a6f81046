"""Where a restart of a heuristic begins: a node, and a window around it."""

from random import Random

import numpy as np

from formicary.datasets.arrays import Ints
from formicary.tasks.clique.problem import Dense, Problem, Sparse
from formicary.tasks.clique.window import induce, new_window

_WIDTH = 1024
_HUB_DRAWS = 4


class Starts:
    """In a dense graph the window is the whole graph. In a sparse one it is the node's neighbourhood."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        if isinstance(problem, Dense):
            self.window = problem.window()
            return
        degeneracy = int((problem.graph.splits - problem.graph.starts).max())
        size = min(int(problem.degrees.max()) + 1, max(_WIDTH, 2 * degeneracy))
        self.window = new_window(size, size)
        self._places = np.zeros(len(problem.p), np.int32)

    def draw(self, random: Random, draws: int) -> tuple[int, int]:
        """Start at the best by ratio of `draws` random nodes. Returns its position, and the steps taken."""
        problem, window = self._problem, self.window
        if isinstance(problem, Dense):
            return int(len(problem.p) * (1 - random.random() ** (1 / draws))) % len(problem.p), 0
        root = self._best(np.array(random.choices(range(len(problem.p)), k=draws)))
        nodes, steps = self._neighbourhood(problem, root, random)
        order = np.argsort(-problem.p[nodes] / problem.q[nodes], kind="stable")
        window.shape[:] = len(nodes)
        window.nodes[: len(nodes)] = nodes[order]
        return int(order.argmin()), steps + 100 * draws + induce(problem.graph, window, self._places)

    def _neighbourhood(self, problem: Sparse, root: int, random: Random) -> tuple[Ints, int]:
        """The root, then its neighbours. Around a hub, further members are fixed until the rest fits."""
        members, common, steps = [root], problem.neighbours(root), 0
        while len(members) + len(common) > len(self.window.nodes):
            members.append(self._best(common[random.choices(range(len(common)), k=_HUB_DRAWS)]))
            around = problem.neighbours(members[-1])
            steps += 20 * (len(common) + len(around))
            common = np.intersect1d(common, around, assume_unique=True)
        return np.concatenate([members, common]), steps

    def _best(self, nodes: Ints) -> int:
        return int(nodes[np.argmax(self._problem.p[nodes] / self._problem.q[nodes])])
