"""Two entities are not a pair just because nothing else wants them.

Where most entities have a match, the prior and the cut pair off what is left. That is right in
general, but not for pairs that chance explains, nor for names with a substitution, unless the task
shows that its matches have those.
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.ergraph.features import Evidence, column
from kgres.ergraph.name_vectors import BUT_FOR_NUMBER, NAMES_ALIKE, has_substitution
from kgres.scoring.conflicts import MAX_SHARE
from kgres.scoring.differences import GROSS, Difference
from kgres.scoring.ranking import Ranking

# The log-odds that a leftover keeps at most: no link, but worth a question.
DOUBTFUL = -0.5
# Where all links have a substitution, chance may give at most this share of the pairs like one.
MAX_CHANCE = 0.2
# Names that are less alike are no look-alikes: they are in other scripts, or in other words.
LOOKING_ALIKE = 0.25
# Any pair is a leftover if chance alone would give so many times as many of its kind as there are.
ALL_CHANCE = 2


@dataclass(frozen=True)
class Precedents:
    """How many of self-training's links show what a match looks like in this task."""

    plain: int
    """Without a substitution in their names."""
    substituted: int
    """With one, and good enough by their own evidence."""
    steady: tuple[Difference, ...]
    """The attributes in which most links agree."""

    @staticmethod
    def of(ranking: Ranking) -> "Precedents":
        links = np.flatnonzero(ranking.presumed & ranking.in_scope)
        features, evidence = ranking.features, ranking.pairs.evidence[links]
        having = has_substitution(features, evidence)
        steady = tuple(
            difference
            for difference in ranking.differences
            if difference.rare is not None
            for unlike in [difference.values(features, evidence)]
            if (unlike > GROSS).sum() < MAX_SHARE * np.isfinite(unlike).sum()
        )
        good = ranking.score[links[having]] > 0
        return Precedents(int((~having).sum()), int(good.sum()), steady)

    def leftovers(self, ranking: Ranking, rows: Ints, by_chance: Floats) -> Bools:
        """Which of these pairs are mere chance, or have a substitution and too little beside it.

        The more precedents it has, the lower such a pair may score. The more plain links show that
        the KBs overlap at all, the more such pairs may be `by_chance` (see `Chance`).
        """
        features, evidence = ranking.features, ranking.pairs.evidence[rows]
        poor = ranking.score[rows] < -np.log1p(self.substituted)
        common = by_chance > np.log(MAX_CHANCE * (1 + self.plain))
        common &= column(features, evidence, NAMES_ALIKE) > LOOKING_ALIKE
        unproven = has_substitution(features, evidence) & (poor | common)
        unproven |= self._beyond_a_slip(ranking, evidence)
        found: Bools = unproven | (by_chance > np.log(ALL_CHANCE))
        return found

    def _beyond_a_slip(self, ranking: Ranking, evidence: Evidence) -> Bools:
        """A slip does not spoil a date or a code and something else at once. With another number
        in the name this is a sequel, and with all else unlike a namesake.
        """
        differing, agreeing, exact = np.zeros((3, len(evidence)), np.int8)
        for difference in self.steady:
            unlike = difference.values(ranking.features, evidence)
            differing += unlike > GROSS
            agreeing += unlike <= GROSS
            exact += (unlike > GROSS) & (difference.sorts[0] in ("date", "identifier"))
        numbered = column(ranking.features, evidence, BUT_FOR_NUMBER) > 0.5
        found: Bools = (exact > 0) & (numbered | (differing > 1) & (agreeing == 0))
        return found
