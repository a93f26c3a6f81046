"""Loads or compiles the kernels in this thread, where a time limit does not count it."""

from functools import cache

import numpy as np

from formicary.datasets.generators import grid
from formicary.datasets.live.replica import Edition
from formicary.datasets.live.shards import split
from formicary.tasks.route.colony import Colony, News
from formicary.tasks.route.keeper import Keeper, Orders
from formicary.tasks.route.scent import no_scent
from formicary.tasks.route.settings import AntSettings, OdorSettings
from formicary.tasks.route.swarm import Swarm


def _small_world() -> News:
    return News(Edition.of(split(grid(3)._network)), no_scent(directed=False))


@cache
def warm_up() -> None:
    """The kernels that build odor."""
    news = _small_world()
    keeper = Keeper(news, OdorSettings(food_count=2), ())
    while not keeper.step(news, Orders((), 1.0, True)).ready:
        pass


@cache
def warm_ants() -> None:
    swarm = Swarm(Colony(_small_world()), 0, np.array([8], np.int32), AntSettings(), True, True)
    swarm.settle(np.zeros(1, np.uint64))
    swarm.first_answer()
    swarm.forage(1.0, 1)
