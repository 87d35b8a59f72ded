"""Bootstrapping: structure alone carries pairs, where names differ and links must spread.

The scorer first learns from pairs whose names agree, so by itself it would never accept one whose
names do not. While links spread, a second model that sees only relationships may vouch for a pair.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Floats
from kgres.ergraph.features import Feature, column, weigh
from kgres.ergraph.graph import Pairs
from kgres.propagation.consistency import FLOOR
from kgres.propagation.evidence import CONSISTENT_MATCHES
from kgres.propagation.matching import MAX_LOG_ODDS, compete
from kgres.scoring.classes import CLASS_FEATURE
from kgres.scoring.training import Examples, train

# Names differ if the literals reject this share of the seeds, or of the pairs that structure is
# sure of. They may if links are few. Spreading in vain costs little; not trying can cost all.
TEXTLESS_SHARE = 0.15
FEW_LINKS = 0.2
# Growth of the links in a round: below the first, few links get a bonus of one more log-odds;
# below the second, spreading has ended.
BRISK_GROWTH, MIN_GROWTH = 1.15, 1.03
MAX_BONUS = 3
# Meanwhile the prior may not rise further, or it would pair off all that is left.
MAX_BOOTSTRAP_OVERLAP = 0.5


class Bootstrapping:
    def __init__(self, possible: bool, entities: int, named: int) -> None:
        """`entities` and `named` count those of the KB that has fewer."""
        self.active = possible
        self._entities, self._named = entities, named
        self._weights: Floats | None = None
        self.textless = False
        self._bonus = 0

    def widen(
        self,
        features: Sequence[Feature],
        pairs: Pairs,
        score: Floats,
        prior: Floats,
        examples: Examples,
    ) -> Floats:
        """Raise each pair's `score` by the odds that its matched neighbours alone give it.

        The first call also decides whether the task needs this: it does if names often differ on
        sure pairs, or if few links are known. Otherwise the scores come back unchanged.
        """
        if not self.active:
            return score
        first, deciding = features.index(CLASS_FEATURE), self._weights is None
        literal = [at for at, feature in enumerate(features[:first]) if feature.orders]
        features, evidence = features[first:], pairs.evidence[:, first:]
        self._weights = train(
            features, replace(examples, evidence=evidence), prior[first:], self._weights
        )
        # One neighbour over relationships never seen together says nothing of which pair it is.
        supported = column(features, evidence, CONSISTENT_MATCHES) > 2 * FLOOR
        structure = np.where(supported, weigh(features, evidence, self._weights), -MAX_LOG_ODDS)
        if deciding:
            sure = compete(*pairs.ends, structure) > 1
            bare = pairs.evidence[examples.positive > 0][:, literal].max(axis=1) < 64  # a quarter
            self.textless = any(
                unlike.sum() > TEXTLESS_SHARE * len(unlike) for unlike in (score[sure] < -2, bare)
            )
            few = np.count_nonzero(examples.positive) < FEW_LINKS * self._named
            self.active = self.textless or bool(few)
        return np.logaddexp(score, structure + self._bonus) if self.active else score

    def pace(self, before: int, links: int) -> None:
        """End bootstrapping once the links stop growing from `before` to `links` in a round.

        While they are few and grow slowly, structure gets a bonus, which it loses when they are
        many.
        """
        growth, few = links / max(before, 1), links < FEW_LINKS * self._entities
        if self.textless and few and growth < BRISK_GROWTH and self._bonus < MAX_BONUS:
            self._bonus += 1
        elif growth <= MIN_GROWTH:
            self.active = False
        elif not few:
            self._bonus = max(self._bonus - 1, 0)
