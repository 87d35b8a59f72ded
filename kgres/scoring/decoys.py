"""Decoys: look-alikes within one KB, which show how alike two entities get by chance.

The name and the idea are those of target-decoy search (Elias and Gygi, 2007).
"""

import numpy as np

from kgres.compute.arrays import Floats, scramble, split_keys
from kgres.ergraph.features import weigh
from kgres.ergraph.literal_evidence import LiteralEvidence
from kgres.scoring.task import Task
from kgres.scoring.training import prior_weights

# Entities of a KB whose look-alikes are found. More would only refine a count.
SAMPLE = 2_000


def decoy_scores(task: Task, literals: LiteralEvidence, side: int) -> tuple[Floats, int]:
    """The untrained scores of some entities with their nearest others, and how many searched.

    The sample follows from a hash of each entity's IRI, so it hardly moves when the KB does.
    """
    described, identity = literals.described, task.identities[side]
    first = side * described.boundary
    own = np.flatnonzero((described.linkable & described.typical)[first : first + len(identity)])
    sample = own[np.argsort(scramble(identity[own]))[:SAMPLE]]
    searching = np.zeros(len(described.linkable), bool)
    searching[first + sample] = True
    evidence = literals.measure(*split_keys(literals.blocking.within(side, searching)))
    return weigh(
        literals.features, evidence, prior_weights(literals.features, task.fitted.priors)
    ), len(sample)
