"""What some answers did to the links of other pairs than their own."""

from typing import NamedTuple

import numpy as np

from kgres.project.state.snapshot import Snapshot

# So many changed links are many, if they are also this share of all links.
MANY, MANY_SHARE = 10, 0.01


class Effect(NamedTuple):
    added: int
    removed: int
    links: int
    """How many there were before."""

    def is_large(self, actions: int = 1) -> bool:
        """Whether it is many links for each of so many actions."""
        return self.added + self.removed >= actions * max(MANY, MANY_SHARE * self.links)


def effect_of(before: Snapshot, after: Snapshot) -> Effect:
    """The links that came and went between two snapshots of the same KBs, but the answered ones."""
    old, new = before.resolution.links(), after.resolution.links()
    answered = np.union1d(before.votes.keys, after.votes.keys)
    added, removed = (
        int((~np.isin(np.setdiff1d(own, other, assume_unique=True), answered)).sum())
        for own, other in ((new, old), (old, new))
    )
    return Effect(added, removed, len(old))
