"""The entities that look for a match, and what share of them have one."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, mass
from kgres.ergraph.attributes import linkable
from kgres.ergraph.related import ties
from kgres.kb.adjacency import neighbourhoods
from kgres.kb.auxiliary import auxiliary, described
from kgres.kb.model import KnowledgeBase
from kgres.scoring.classes import main_classes
from kgres.scoring.task import Task

# The prior (see `prior_log_odds`), fitted on the benchmark sets. Rivals look more alike than the
# candidates of an entity without a match do, which understates every pair's odds by the first.
RIVAL_BIAS, RARITY, EXHAUSTION = 1.65, 0.9, 1.6
# However full the overlap seems, some entities may have no match.
MAX_OVERLAP = 0.92
# A few links prove little of it, so each class counts as having so many more that have none.
SINGLES = 2


@dataclass(frozen=True, eq=False)
class Population:
    """What kind each entity is. Each list has an array for the left KB, and one for the right."""

    classes: list[Ints]
    linkable: list[Bools]
    described: list[Bools]
    wanted: list[Bools]
    """The linkable ones that may be asked about and exported."""
    junctions: list[Bools]
    """Mere ids that join two or more entities. They pair by structure, but only as evidence."""
    ties: Ints
    """Within one KB: see `related.ties`."""
    times: float = 1.0
    """In a block: how many times as many entities the whole has."""

    @property
    def is_detail(self) -> Bools:
        """Within one KB, per entity: whether it is only known by those that it is tied to."""
        return np.asarray((self.ties >= 0).any(axis=0))

    @staticmethod
    def of(task: Task) -> "Population":
        kbs = task.left, task.right
        return Population(
            [main_classes(kb) for kb in kbs],
            [linkable(kb) for kb in kbs],
            [described(kb) for kb in kbs],
            [linkable(kb) & wanted for kb, wanted in zip(kbs, task.wanted, strict=True)],
            [_junctions(*kbs), _junctions(*reversed(kbs))],
            ties(task.left) if task.within else np.zeros((0, 0), np.int32),
            task.left.rest.times,
        )

    @property
    def sizes(self) -> list[int]:
        return [int(side.sum()) for side in self.linkable]

    @property
    def wanted_sizes(self) -> list[int]:
        return [int(side.sum()) for side in self.wanted]

    @property
    def smaller(self) -> int:
        return int(np.argmin(self.sizes))

    def both_described(self, ends: tuple[Ints, Ints]) -> Bools:
        both: Bools = self.described[0][ends[0]] & self.described[1][ends[1]]
        return both

    def at_junction(self, ends: tuple[Ints, Ints]) -> Bools:
        either: Bools = self.junctions[0][ends[0]] | self.junctions[1][ends[1]]
        return either

    def overlaps(self, ends: tuple[Ints, Ints], probability: Floats | Bools) -> list[Floats]:
        """Per side and entity: the share of its class that has a match."""
        shares = []
        for classes, counted, entity in zip(self.classes, self.linkable, ends, strict=True):
            matched = np.bincount(classes, mass(entity, probability, len(classes)) * counted)
            share = (matched + 0.5) / (np.bincount(classes, counted) + 1 + SINGLES)
            shares.append(share.astype(np.float32)[classes])
        return shares


def _junctions(kb: KnowledgeBase, other: KnowledgeBase) -> Bools:
    """See `Population.junctions`. An id that both KBs use is none: it is matched as it stands."""
    found: Bools = ~linkable(kb) & ~described(kb) & ~auxiliary(kb) & (neighbourhoods(kb).degree > 1)
    found[found] = other.ids(kb.entities["iri"].filter(found)) < 0
    return found


def prior_log_odds(left_overlap: Floats, right_overlap: Floats) -> Floats:
    """The more entities have a match, the less it takes to believe in one.

    The scorer gives the odds of a link against a rival. In a matching whose entities may stay
    single, a pair weighs those odds times (a + b) / 2 / (1 - a) / (1 - b), for overlaps a and b.
    The constants bend that formula, because the overlap is itself taken from the links.
    """
    single = np.log(staying_single(left_overlap) * staying_single(right_overlap))
    prior: Floats = RIVAL_BIAS + RARITY * np.log((left_overlap + right_overlap) / 2) - single
    return prior


def staying_single(overlap: Floats) -> Floats:
    """The prior weight of an entity's having no match, where this share of its class has one."""
    weight: Floats = (1 - MAX_OVERLAP * overlap) ** EXHAUSTION
    return weight
