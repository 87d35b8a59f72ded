"""What answers and seeds say of clusters: "same" binds and "different" separates, by any chain."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, components, split_keys
from kgres.scoring.task import Task


@dataclass(frozen=True, eq=False)
class Stated:
    """Pairs that people have decided. Where they contradict each other, the first one counts."""

    keys: Ints
    probability: Floats

    @staticmethod
    def of_seeds(task: Task) -> "Stated":
        same = np.repeat([0.0, 1.0], [len(task.apart), len(task.known)])
        return Stated(np.r_[task.apart, task.known], same)

    def before(self, others: "Stated") -> "Stated":
        """These, and then the others on pairs that these do not speak of."""
        new = others.only(~np.isin(others.keys, self.keys))
        return Stated(np.r_[self.keys, new.keys], np.r_[self.probability, new.probability])

    @property
    def same(self) -> Bools:
        return self.probability > 0.5

    def only(self, kept: Bools) -> "Stated":
        return Stated(self.keys[kept], self.probability[kept])


NOTHING = Stated(np.zeros(0, np.int64), np.zeros(0))


class Sets:
    """Disjoint sets of entities that know their members, and which other sets they must avoid."""

    def __init__(self) -> None:
        self._of: dict[int, int] = {}
        self._members: dict[int, list[int]] = {}
        self._avoids: dict[int, set[int]] = defaultdict(set)

    def of(self, entity: int) -> int:
        return self._of.get(entity, entity)

    def members(self, entity: int) -> list[int]:
        return self._members.get(self.of(entity), [entity])

    def separate(self, one: int, other: int) -> bool:
        """Keep the two sets apart from now on. False if they are one already."""
        if (one := self.of(one)) == (other := self.of(other)):
            return False
        self._avoids[one].add(other)
        self._avoids[other].add(one)
        return True

    def join(self, one: int, other: int) -> bool:
        """Make the two sets one. False if they are kept apart."""
        kept, gone = sorted((self.of(one), self.of(other)), key=lambda s: -len(self.members(s)))
        if gone in self._avoids.get(kept, ()):
            return False
        if kept != gone:
            members = self._members.pop(gone, [gone])
            self._members.setdefault(kept, [kept]).extend(members)
            self._of |= dict.fromkeys(members, kept)
            for avoided in self._avoids.pop(gone, ()):
                self._avoids[avoided].discard(gone)
                self.separate(kept, avoided)
        return True


def consistent(stated: Stated) -> tuple[Stated, Sets]:
    """The statements that no earlier ones contradict, and the sets of entities that they make."""
    sets = Sets()
    rows = zip(*(own.tolist() for own in (*split_keys(stated.keys), stated.same)), strict=True)
    kept = [(sets.join if same else sets.separate)(one, other) for one, other, same in rows]
    return stated.only(np.array(kept, bool)), sets


def contradictions(size: int, stated: Stated) -> Iterable[list[int]]:
    """Chains of entities that were each called the same as the next, but the ends different."""
    same, apart = (split_keys(stated.keys[kind]) for kind in (stated.same, ~stated.same))
    labels = components(size, *same)
    clashing = labels[apart[0]] == labels[apart[1]]
    near = neighbours(*same) if clashing.any() else {}
    for start, end in zip(apart[0][clashing].tolist(), apart[1][clashing].tolist(), strict=True):
        yield shortest_chain(near, start, end)


def neighbours(a: Ints, b: Ints) -> dict[int, list[int]]:
    near = defaultdict(list)
    for one, other in zip(a.tolist(), b.tolist(), strict=True):
        near[one].append(other)
        near[other].append(one)
    return near


def shortest_chain(near: dict[int, list[int]], start: int, end: int) -> list[int]:
    """The entities on the way, with both ends. They must be connected."""
    after, waiting = {end: end}, deque([end])
    while start not in after:
        entity = waiting.popleft()
        new = [other for other in near[entity] if other not in after]
        after |= dict.fromkeys(new, entity)
        waiting.extend(new)
    chain = [start]
    while chain[-1] != end:
        chain.append(after[chain[-1]])
    return chain
