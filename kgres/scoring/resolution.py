"""The state of a linking task: every retained pair, its evidence and its probability."""

from dataclasses import dataclass

import numpy as np

from kgres.arrays import Bools, Floats, Ints, pair_keys, positions
from kgres.ergraph.graph import Pairs
from kgres.features import Feature
from kgres.propagation.consistency import Consistency
from kgres.scoring.cardinality import Freedom


@dataclass(frozen=True)
class Aligned:
    """Two properties that were found to correspond."""

    left: str
    right: str
    strength: float
    """The mean similarity of attributes' values, or the consistency of relationships."""
    inverse: bool = False


@dataclass(frozen=True)
class Summary:
    """What resolving found on its way, for people to read."""

    attributes: tuple[Aligned, ...]
    relationships: tuple[Aligned, ...]
    candidates: int
    """Pairs before pruning, in the round that had most."""
    anchors: int
    rounds: int
    rules: str
    """The mined rules that served as evidence, as a rule file."""
    notes: tuple[str, ...]
    """What was capped, and why there are no links if there are none."""


@dataclass(frozen=True, eq=False)
class Resolution:
    pairs: Pairs
    features: tuple[Feature, ...]
    weights: Floats
    """One per feature, then the intercept."""
    log_odds: Floats
    """Per pair: its evidence and the prior, before it competes with its rivals."""
    fixed: Floats
    """Per pair: the probability that a seed, an answer or a rule gave it; else NaN."""
    in_scope: Bools
    """Per pair: may it be asked about and exported? Not with a blank node or an unwanted class."""
    freedom: Freedom
    single: Freedom
    """Per side: the share of entities that have no match."""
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

    def find(self, left: Ints, right: Ints) -> Ints:
        """The position of each pair, or -1 for one that is not retained."""
        return positions(self.pairs.keys, pair_keys(np.asarray(left), np.asarray(right)))
