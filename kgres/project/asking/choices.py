"""A question's close rivals, which a person sees with it: "which of these, or none?"."""

from collections.abc import Collection

import numpy as np

from kgres.compute.arrays import positions, split_keys
from kgres.project.state.snapshot import Snapshot
from kgres.scoring.task import Task

Pair = tuple[str, str]

# With the entity asked about, five columns: as many as fit side by side on a laptop.
MAX_CHOICES = 4
# A candidate less likely than this would only make the screen longer to read.
CLOSE_RIVAL = 0.02


def has_one_match(task: Task, side: int) -> bool:
    """Whether the owner has said that an entity of this side has at most one match.

    Only their word rules duplicates out: answers are how an estimate gets corrected.
    """
    return task.settings.cardinality in (("1:1", "n:1"), ("1:1", "1:n"))[side]


class Rivals:
    """Finds the other likely pairs of a pair's two entities.

    It is built once for each snapshot, so that drawing a screen does not scan the pairs.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        now, base = snapshot.resolution, snapshot.basis.base
        # Also as it was before any answer, so that a second opinion sees what the first did.
        likely, close = now.probability.copy(), np.flatnonzero(base.probability >= CLOSE_RIVAL)
        at = positions(now.pairs.keys, base.pairs.keys[close])
        np.maximum.at(likely, at[at >= 0], base.probability[close[at >= 0]])
        # Duplicates do not exclude each other, so a pair of one KB has no rivals.
        rows = np.flatnonzero(now.in_scope & (likely >= CLOSE_RIVAL) & (not snapshot.task.within))
        rows = rows[np.argsort(-likely[rows], kind="stable")]
        self._snapshot, self._likely = snapshot, likely[rows]
        self._ends = split_keys(now.pairs.keys[rows])
        self._order = [np.argsort(entity, kind="stable") for entity in self._ends]
        self._sorted = [
            entity[order] for entity, order in zip(self._ends, self._order, strict=True)
        ]

    def screen(self, pair: Pair, answered: Collection[Pair] = ()) -> list[Pair]:
        """The pair, then its close rivals on the side where they weigh more.

        Pairs that the person has `answered` are not shown again.
        """
        return [pair, *max(self.of(pair, answered), key=lambda rivals: sum(rivals.values()))]

    def of(self, pair: Pair, answered: Collection[Pair] = ()) -> list[dict[Pair, float]]:
        """For each of the pair's entities: its likeliest other pairs, with their probabilities."""
        task = self._snapshot.task
        left, right = task.left.entities["iri"], task.right.entities["iri"]
        sides = []
        for side, entity in enumerate(self._snapshot.ids(*pair)):
            bounds = np.array([entity, entity + 1], self._sorted[side].dtype)
            rivals: dict[Pair, float] = {}
            for row in self._order[side][slice(*self._sorted[side].searchsorted(bounds))].tolist():
                rival = left.item(int(self._ends[0][row])), right.item(int(self._ends[1][row]))
                if rival != pair and rival not in answered:
                    rivals[rival] = float(self._likely[row])
                if len(rivals) == MAX_CHOICES - 1:
                    break
            sides.append(rivals)
        return sides
