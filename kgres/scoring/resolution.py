"""The state of a linking task: every retained pair, its evidence and its probability."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgres.compute.arrays import Floats, Ints, distinct
from kgres.scoring.cardinality import FIXED
from kgres.scoring.cut_inputs import Standards
from kgres.scoring.learning import Learner, Rivalry
from kgres.scoring.ranking import Ranking
from kgres.settings import Cardinality


@dataclass(frozen=True, eq=False, kw_only=True)
class Resolution(Ranking):
    """A ranking whose probabilities are those of the fitted cut, corrected by any answers."""

    standards: Standards
    among_rivals: Floats
    """Per pair: its `marginal`."""
    verdict: Floats
    """Per pair: the log-odds that the cut gives it, before the learner corrects them."""
    learner: Learner
    checked: int = 0
    """How many pairs people have judged."""

    @property
    def cardinality(self) -> Cardinality:
        """How many matches the links give an entity, such as "1:1" or "1:n"."""
        ends = self.pairs.ends_at(np.flatnonzero(self.linked))
        several = tuple(len(distinct(entity)) < len(entity) for entity in ends)
        return next(name for name, rates in FIXED.items() if rates == several)

    @property
    def is_suspect(self) -> bool:
        """Whether it has links, though the answers suggest that none is right."""
        return (
            self.learner.barren > 0.5 and self.learner.barrenness > 0 and self.linked.any().item()
        )

    @cached_property
    def rivalry(self) -> Rivalry:
        return Rivalry.of(self, self.verdict)

    def design(self, rows: Ints) -> Floats:
        """See `Learner.design`. Rows of fixed pairs are 0."""
        design: Floats = self.learner.design(self.rivalry, rows)
        return design * np.isnan(self.fixed[rows])[:, None]
