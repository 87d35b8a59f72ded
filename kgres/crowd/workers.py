"""Judge workers by their checks: the votes whose right answer is known, or given by peers."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.crowd.confusion import NEW_QUALITY

# A sort of worker: how often they say "same" of a non-match and of a match, and their share.
_ACCURACIES = {0.97: 0.4, 0.9: 0.45, 0.8: 0.15}
_HONEST = np.array(
    [(1 - a, b, u * v) for (a, u), (b, v) in product(_ACCURACIES.items(), repeat=2)]
    + [(0.03, 0.5, 0.03)]  # Says "same" only when sure.
)
# These votes say nothing about the pair, or mislead.
_BAD = np.array(
    [
        (0.5, 0.5, 0.4),  # Guesses.
        (0.97, 0.97, 0.2),  # Always "same".
        (0.03, 0.03, 0.2),  # Always "different".
        (0.75, 0.75, 0.05),
        (0.25, 0.25, 0.05),
        (0.9, 0.1, 0.1),  # Has the answers the wrong way round.
    ]
)
# A worker is flagged at odds of 9 to 1, from a start of 1 to 9.
FLAG_EVIDENCE = float(np.log(81))

# A newcomer is on trial until so many checks are right, and so many more for each wrong one. A
# guesser then hardly ever passes, and one who errs 1 time in 10 does after about 10 checks.
TRIAL, TRIAL_PER_ERROR = 6, 3
MAX_TRIAL = 40  # Who is neither cleared nor flagged by then is mediocre, and weighed as such.
# In an estimate of a worker's quality, that of a new worker counts as so many checks.
NEW_CHECKS = 4


@dataclass(frozen=True)
class Record:
    """One worker's checks. Each pair of numbers is for the non-matches, then the matches."""

    checks: tuple[int, int] = (0, 0)
    right: tuple[int, int] = (0, 0)
    flagged: bool = False

    def quality(self, match: int) -> float:
        """The estimated chance of a right answer on a match (1) or a non-match (0)."""
        return (self.right[match] + NEW_QUALITY * NEW_CHECKS) / (self.checks[match] + NEW_CHECKS)

    @property
    def wrong(self) -> int:
        return sum(self.checks) - sum(self.right)

    @property
    def trial(self) -> int:
        """How many more checks the worker should soon be given."""
        left = MAX_TRIAL - sum(self.checks)
        needed = left if self.flagged else TRIAL + TRIAL_PER_ERROR * self.wrong - sum(self.right)
        return max(min(needed, left), 0)


def suspicion(worker: Ints, same: Bools, match: Floats, workers: int) -> Floats:
    """Per worker: log P(checks | bad) / P(checks | honest).

    The arrays have an item per check; `match` is its pair's probability, apart from this vote.
    """

    def likelihood(sorts: Floats) -> Floats:
        says_same = np.outer(sorts[:, 0], 1 - match) + np.outer(sorts[:, 1], match)
        logs = np.log(np.where(same, says_same, 1 - says_same))
        totals = np.array([np.bincount(worker, row, workers) for row in logs])
        mixed: Floats = np.logaddexp.reduce(totals + np.log(sorts[:, 2:] / sorts[:, 2].sum()))
        return mixed

    return likelihood(_BAD) - likelihood(_HONEST)


def tally(worker: Ints, same: Bools, match: Floats, flagged: Bools) -> list[Record]:
    """Each worker's record, from arrays as for `suspicion`."""
    cell, size = 2 * worker + (match > 0.5), 2 * len(flagged)
    checks = np.bincount(cell, minlength=size).reshape(-1, 2).tolist()
    right = np.bincount(cell[same == (match > 0.5)], minlength=size).reshape(-1, 2).tolist()
    return [
        Record((n[0], n[1]), (r[0], r[1]), bad)
        for n, r, bad in zip(checks, right, flagged.tolist(), strict=True)
    ]
