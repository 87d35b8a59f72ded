"""Two entities are not a pair just because nothing else wants them.

Where most entities have a match, the prior and the cut pair off what is left. That is right in
general, but not for pairs that chance explains, nor for names with a substitution, unless the task
shows that its matches have those.
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.ergraph.features import Evidence, column
from kgres.ergraph.name_vectors import OTHER_NUMBERS, SUBSTITUTED
from kgres.scoring.ranking import Ranking

# The log-odds that a leftover keeps at most: no link, but worth a question.
DOUBTFUL = -0.5
# Where all links have a substitution, chance may give at most this share of the pairs like one.
MAX_CHANCE = 0.2
# Any pair is a leftover if chance alone would give so many times as many of its kind as there are.
ALL_CHANCE = 2


@dataclass(frozen=True)
class Precedents:
    """How many of self-training's links show what a match looks like in this task."""

    plain: int
    """Without a substitution in their names."""
    substituted: int
    """With one, and good enough by their own evidence."""

    @staticmethod
    def of(ranking: Ranking) -> "Precedents":
        links = np.flatnonzero(ranking.presumed & ranking.in_scope)
        having = has_substitution(ranking, ranking.pairs.evidence[links])
        return Precedents(int((~having).sum()), int((ranking.score[links[having]] > 0).sum()))

    def leftovers(self, ranking: Ranking, rows: Ints, by_chance: Floats) -> Bools:
        """Which of these pairs are mere chance, or have a substitution and too little beside it.

        The more precedents it has, the lower such a pair may score. The more plain links show that
        the KBs overlap at all, the more such pairs may be `by_chance` (see `Chance`).
        """
        poor = ranking.score[rows] < -np.log1p(self.substituted)
        common = by_chance > np.log(MAX_CHANCE * np.sqrt(1 + self.plain))
        unproven = has_substitution(ranking, ranking.pairs.evidence[rows]) & (poor | common)
        found: Bools = unproven | (by_chance > np.log(ALL_CHANCE))
        return found


def has_substitution(ranking: Ranking, evidence: Evidence) -> Bools:
    """Whether each name has a word or a number that the other lacks."""
    word, number = (column(ranking.features, evidence, f) for f in (SUBSTITUTED, OTHER_NUMBERS))
    return np.maximum(word, number) > 0.5
