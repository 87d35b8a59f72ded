"""The pairs that are left for review, and what a filled-in sheet of them says as seeds."""

import numpy as np

from kgres.compute.arrays import Ints
from kgres.crowd.truth import CERTAIN
from kgres.project.deciding.decision import Decision
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task

# Below this probability, a reader would go through more than ten pairs to find one match.
WORTH_REVIEW = 0.1


def doubtful_keys(decision: Decision) -> Ints:
    """The undecided pairs that are not linked and may well be matches, the likeliest first."""
    keys, probability = decision.undecided()
    worth = np.flatnonzero(probability >= WORTH_REVIEW)
    return keys[worth[np.argsort(-probability[worth], kind="stable")]]


def seed_verdicts(task: Task) -> Verdicts:
    """The seeds that count as final answers: those of sheets, and the pairs that differ.

    A sheet's answers teach about other pairs only if some say "different". Someone who marks just
    the matches would else teach that all doubtful pairs are matches.
    """
    teaching = task.reviewed if np.isin(task.reviewed, task.apart).any() else task.reviewed[:0]
    # Among duplicates, the clustering keeps to all seeds.
    keys = teaching if task.within else np.union1d(task.reviewed, task.apart)
    probability = 1.0 - np.isin(keys, task.apart)
    return Verdicts(keys, probability, np.isin(keys, teaching) * (2 * probability - 1) * CERTAIN)
