"""Decoys: look-alikes within one KB, which show how alike two entities get by chance.

The name and the idea are those of target-decoy search (Elias and Gygi, 2007).
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints, scramble, split_keys
from kgres.compute.partitions import Runner
from kgres.ergraph.features import Evidence
from kgres.ergraph.literal_evidence import LiteralEvidence
from kgres.kb.adjacency import Neighbourhoods
from kgres.propagation.consistency import Consistency
from kgres.propagation.evidence import likely_matches, propagate

# Entities of each KB whose look-alikes are found. More would only refine a count.
SAMPLE = 2_000


@dataclass(frozen=True, eq=False)
class Decoys:
    """Pairs of two entities of the KB on one `side`."""

    side: int
    one: Ints
    other: Ints
    evidence: Evidence
    searched: int
    """How many entities looked for them."""
    draw: Floats
    """Per pair: a random number from 0 to 1 that is the same in every run."""


def find_decoys(literals: LiteralEvidence, side: int, identity: Ints) -> Decoys:
    """`identity` is a hash of each entity's IRI, so the sample hardly moves when the KB does."""
    described = literals.described
    first = side * described.boundary
    own = np.flatnonzero((described.linkable & described.typical)[first : first + len(identity)])
    sample = own[np.argsort(scramble(identity[own]))[:SAMPLE]]
    searching = np.zeros(len(described.linkable), bool)
    searching[first + sample] = True
    one, other = split_keys(literals.blocking.within(side, searching))
    evidence, one, other = literals.measure(one, other), one - first, other - first
    return Decoys(
        side, one, other, evidence, len(sample), scramble(identity[one] + 3 * identity[other])
    )


def relational_evidence(
    decoys: Decoys, graph: Neighbourhoods, matched: Floats, consistency: Consistency, run: Runner
) -> Evidence:
    """As if the other KB were a copy of this one, in which the `matched` entities are known."""
    side, everyone = decoys.side, np.arange(len(matched), dtype=np.int32)
    mirror = Consistency(
        np.diag(consistency.together.sum(axis=1 - side)),
        (consistency.edges[side], consistency.edges[side]),
        (consistency.comparable[side], consistency.comparable[side]),
        np.diag(consistency.strength.max(axis=1 - side)),
    )
    matches = likely_matches((graph, graph), everyone, everyone, matched)
    return propagate((graph, graph), matches, mirror, (decoys.one, decoys.other), run)
