"""Which of the differences that a few links have are conflicts."""

import numpy as np

from benchmarks.fit.trees import boosted
from kgres.crowd.truth import DIFFERENT, SAME
from kgres.scoring.conflicts import suspects

# A difference is a conflict if at most this share of the links that have it are right.
MAX_RIGHT = 0.1
# A run's links are far from independent, so they count as so many at most.
MOST_CASES = 10
# Real sets seldom hold twins or editions, so generated cases count for more here than elsewhere.
GENERATED = 5
# The signs that may only speak for a conflict, and only against. So it holds for new kinds of data.
SIGNS = dict.fromkeys(("gross", "degree", "birth", "with other differences", "by chance"), 1)
SIGNS |= dict.fromkeys(("rivals that differ so", "below other links", "substitution"), 1)
SIGNS |= dict.fromkeys(("names differs", "birth differs", "identifier differs", "strangers"), 1)
SIGNS |= dict.fromkeys(("slight differences", "birth agrees", "identifier agrees", "moved"), -1)
SIGNS |= dict.fromkeys(("other links with differences", "other links with typos"), -1)


def examples(entry):
    """Per suspected difference: its signs, whether it is a conflict, and its weight."""
    ranking, verdicts = entry.ranking()
    found = []
    for suspect in suspects(ranking) if entry.complete else ():
        # Without matches every difference is a conflict, which says nothing of its kind.
        if (verdicts == SAME).sum() < MOST_CASES and not suspect.signs["birth"]:
            continue
        right, wrong = ((verdicts[suspect.links] == v).sum() for v in (SAME, DIFFERENT))
        holds, weight = right <= MAX_RIGHT * (right + wrong), min(right + wrong, MOST_CASES)
        found.append(
            (suspect.signs, holds, weight * entry.weight * (GENERATED if entry.generated else 1))
        )
    return found


def fit(runs):
    signs, holds, weight = zip(*(example for run in runs for example in run), strict=True)
    inputs = np.array([list(own.values()) for own in signs])
    options = {"max_iter": 200, "max_depth": 3, "learning_rate": 0.08, "max_features": 0.25}
    # Some kinds of conflict have only a few dozen examples.
    options |= {"l2_regularization": 1, "min_samples_leaf": 5}
    options["monotonic_cst"] = [SIGNS.get(name, 0) for name in signs[0]]
    return boosted(list(signs[0]), inputs, np.array(holds), np.array(weight), **options)
