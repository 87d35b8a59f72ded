"""What self-training leaves: the retained pairs, their evidence and their scores."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, pair_keys, positions
from kgres.compute.linkage import Tree
from kgres.ergraph.features import Feature
from kgres.ergraph.graph import Pairs
from kgres.ergraph.layout import Layout
from kgres.propagation.consistency import Consistency
from kgres.propagation.matching import compete, with_fixed
from kgres.scoring.cardinality import Multiplicity
from kgres.scoring.classes import Surprise
from kgres.scoring.differences import Difference
from kgres.scoring.population import Population

# Each entity of the smaller KB keeps so many pairs, however poor: a best one, and two to show how
# far apart pairs lie by chance.
KEPT = 3
# No evidence is surer than these log-odds, either way: one in a thousand is wrong in any data.
SUREST = 7.0
# Pairs whose own log-odds fall below this leave the graph, until a neighbour brings them back.
HOPELESS = -SUREST

MergeConflict = Literal["groups", "namesakes"]


@dataclass(frozen=True)
class Aligned:
    """Two properties that were found to correspond."""

    left: str
    right: str
    strength: float
    """The mean similarity of attributes' values, or the consistency of relationships."""
    inverse: bool = False
    left_rest: tuple[str, ...] = ()
    """The further steps to a value that lies a node away, or the other parts of a derived one."""
    right_rest: tuple[str, ...] = ()

    @property
    def paths(self) -> tuple[str, str]:
        """What a correction names: each side's steps, with spaces between. "^" is an inverse."""
        right = "^" * self.inverse + self.right
        return " ".join((self.left, *self.left_rest)), " ".join((right, *self.right_rest))


@dataclass(frozen=True)
class Conflict:
    """A difference that matches lack. `conflict_rules` words it."""

    feature: str
    name: str
    """That of its rule, which stays the same whatever the data."""
    left: tuple[str, ...]
    right: tuple[str, ...]
    """The paths of the two attributes; empty for the entities' names."""
    difference: Difference | None = field(default=None, compare=False)
    least: float = field(default=0.0, compare=False)
    """Pairs have it whose `difference` is greater. Those of `merge_conflicts` have a `sort`."""
    sort: MergeConflict | None = None
    ceiling: float = field(default=HOPELESS, compare=False)
    """The most log-odds that it leaves a pair. One that is in doubt leaves its pairs for review."""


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
    """Pairs with their probabilities: what all results have in common."""

    pairs: Pairs
    fixed: Floats
    """Per pair: the probability that a seed, an answer or a rule gave it; else NaN."""
    in_scope: Bools
    """Per pair: may it be asked about and exported? Not with a blank node, a mere id or an
    unwanted class."""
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

    def links(self) -> Ints:
        """The sorted keys of the links that are exported."""
        return self.pairs.keys[self.linked]

    def probability_of(self, keys: Ints) -> Floats:
        """The probability of each of these pairs; 0 for one that is not retained."""
        return np.append(self.probability, 0)[positions(self.pairs.keys, keys)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranking(Scored):
    features: tuple[Feature, ...]
    weights: Floats
    """One per feature, then the intercept."""
    score: Floats
    """Per pair: the log-odds of its evidence, for a link against a rival."""
    log_odds: Floats
    """Per pair: its score and the prior, before it competes with its rivals."""
    presumed: Bools
    """Per pair: did self-training take it for a link? The cut may not."""
    population: Population
    multiplicity: Multiplicity
    consistency: Consistency
    differences: tuple[Difference, ...]
    tree: Tree | None
    """Within one KB: its entities, merged by their scores. It stands in for competition."""
    layout: Layout
    surprises: tuple[Surprise, ...] = ()
    class_surprise: Floats | None = None
    """What the evidence rested on (see `classes`). With it, a `Matcher` measures further pairs."""

    def marginal(self) -> Floats:
        """Each pair's log-odds among its rivals, as if they were fixed but not the pair itself.

        Within one KB they are those of the merge that brings it together, if there is one.
        """
        if self.tree is not None:
            merge = self.tree.joining(*self.pairs.ends)
            height = np.append(self.tree.height, 0)[merge]
            return np.where(merge < 0, np.minimum(self.score, HOPELESS), height).astype(np.float32)
        bound = with_fixed(self.log_odds, self.fixed)
        marginal = compete(*self.pairs.ends, bound, self.multiplicity.extra)
        own: Floats = (marginal - bound + self.log_odds).astype(np.float32)
        return own

    def around(self, rows: Ints) -> Ints:
        """The rows that share an entity with one of these, in order."""
        near = np.zeros(len(self.score), bool)
        for entity in self.pairs.ends:
            near |= np.bincount(entity[rows], minlength=entity.max(initial=0) + 1)[entity] > 0
        return np.flatnonzero(near)
