"""The few good and different mappings that later restarts begin from."""

import numpy as np

from formicary.tasks.match.outcome import Found

_NEAR = 0.2  # mappings that differ in a smaller share of their nodes compete for one place
_PATIENCE = 6  # restarts for each member


class Elite:
    """When restarts have long brought nothing in, the members are dropped and the search begins anew."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.members: list[Found] = []
        self.generation = 0
        self._refused = 0

    def parents(self) -> tuple[Found, ...]:
        """Empty while the set is being filled."""
        return tuple(self.members) if len(self.members) >= self.capacity else ()

    def consider(self, found: Found) -> None:
        self._refused = 0 if self._admit(found) else self._refused + 1
        if self._refused > _PATIENCE * max(self.capacity, 8):
            self.members, self._refused = [], 0
            self.generation += 1

    def _admit(self, found: Found) -> bool:
        members = self.members
        if len(members) < self.capacity:
            members.append(found)
            return True
        ranks = [_rank(member) for member in members]
        if _rank(found) in ranks:
            return False
        distances = (np.array([member.images for member in members]) != found.images).mean(axis=1)
        rival = int(distances.argmin()) if distances.min() < _NEAR else ranks.index(min(ranks))
        if _rank(found) < ranks[rival]:
            return False
        members[rival] = found
        return True


def _rank(found: Found) -> tuple[int, float]:
    return -found.violations, found.value
