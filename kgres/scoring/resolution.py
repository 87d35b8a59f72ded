"""The state of a linking task: every retained pair, its evidence and its probability."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, pair_keys, positions
from kgres.ergraph.features import Feature
from kgres.ergraph.graph import Pairs
from kgres.propagation.consistency import Consistency
from kgres.propagation.matching import compete, with_fixed
from kgres.scoring.cardinality import Multiplicity
from kgres.scoring.learning import MIN_RIVAL, Learner, Rivalry


@dataclass(frozen=True)
class Aligned:
    """Two properties that were found to correspond."""

    left: str
    right: str
    strength: float
    """The mean similarity of attributes' values, or the consistency of relationships."""
    inverse: bool = False


@dataclass(frozen=True)
class Conflict:
    """A difference that matches lack. `conflict_rules` words it."""

    feature: str
    name: str
    """That of its rule, which stays the same whatever the data."""
    left: tuple[str, ...]
    right: tuple[str, ...]
    """The paths of the two attributes; empty for the entities' names."""


@dataclass(frozen=True)
class Summary:
    """What resolving found on its way, for people to read."""

    attributes: tuple[Aligned, ...]
    relationships: tuple[Aligned, ...]
    candidates: int
    """Pairs before pruning, in the round that had most."""
    anchors: int
    rounds: int
    notes: tuple[str, ...]
    """What was capped."""
    conflicts: tuple[Conflict, ...] = ()


@dataclass(frozen=True, eq=False)
class Scored:
    """The pairs as the resolve loop leaves them."""

    pairs: Pairs
    features: tuple[Feature, ...]
    weights: Floats
    """One per feature, then the intercept."""
    log_odds: Floats
    """Per pair: its evidence and the prior, before it competes with its rivals."""
    reliability: Floats
    """Per pair: how far its log-odds can be believed (see `confidence`)."""
    fixed: Floats
    """Per pair: the probability that a seed, an answer or a rule gave it; else NaN."""
    in_scope: Bools
    """Per pair: may it be asked about and exported? Not with a blank node, a mere id or an
    unwanted class."""
    multiplicity: Multiplicity
    consistency: Consistency
    summary: Summary

    @property
    def left(self) -> Ints:
        return self.pairs.ends[0]

    @property
    def right(self) -> Ints:
        return self.pairs.ends[1]

    @property
    def probability(self) -> Floats:
        return self.pairs.probability

    @property
    def linked(self) -> Bools:
        """Per pair: is it exported as a link?"""
        return self.in_scope & (self.probability > 0.5)

    def marginal(self) -> Floats:
        """Each pair's log-odds among its rivals."""
        bound = with_fixed(self.log_odds, self.fixed)
        return compete(*self.pairs.ends, bound, self.multiplicity.extra)

    def find(self, left: Ints, right: Ints) -> Ints:
        """The position of each pair, or -1 for one that is not retained."""
        return positions(self.pairs.keys, pair_keys(np.asarray(left), np.asarray(right)))


@dataclass(frozen=True, eq=False)
class Resolution(Scored):
    learner: Learner
    among_rivals: Floats
    """Per pair: its `marginal`, kept for explanations."""
    checked: int = 0
    """How many pairs people have judged."""

    @cached_property
    def rivalry(self) -> Rivalry:
        rivals = np.flatnonzero(np.isnan(self.fixed) & (self.probability >= MIN_RIVAL))
        rates = self.multiplicity.rate(0), self.multiplicity.rate(1)
        return Rivalry(self.pairs.ends, self.probability, rivals, rates)

    def design(self, rows: Ints) -> Floats:
        """See `Learner.design`. Rows of fixed pairs are 0."""
        design: Floats = self.learner.design(self.pairs, self.rivalry, rows)
        return design * np.isnan(self.fixed[rows])[:, None]
