"""From the scores of new entities to probabilities, in the task's two forms of decision."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    is_best,
    pair_keys,
    ranks,
    sigmoid,
)
from kgres.ergraph.copies import are_copies
from kgres.ergraph.graph import Pairs
from kgres.ergraph.name_vectors import has_substitution
from kgres.scoring.cardinality import Multiplicity, closest_rivals
from kgres.scoring.conflicts import REJECTED, ceilings, conflicting
from kgres.scoring.learning import Rivalry
from kgres.scoring.matcher import Matcher, Measured
from kgres.scoring.merge_inputs import Joinings, MergeCut
from kgres.scoring.population import staying_single
from kgres.scoring.ranking import HOPELESS, KEPT, SUREST
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import OUT_OF_REACH, contenders, cut

# A pair this likely by itself is a match even if its target has a better one, of which the new
# entity is then a duplicate. Any other, or one with a substitution, yields to a pair that scores
# this much higher.
SURE_ALONE, BETTER = 0.9, 0.5


class MatchCut(Protocol):
    @property
    def matcher(self) -> Matcher: ...

    def probabilities(self, measured: Measured, jointly: bool) -> Floats:
        """Per pair: the chance that it is a match. `jointly`, new entities may be rivals."""


@dataclass(frozen=True, eq=False)
class AmongRivals:
    """For two KBs: the task's cut, corrected by its learner."""

    matcher: Matcher
    known: bool = True
    """Whether the target is the task's own KB, whose entities have pairs already."""

    def probabilities(self, measured: Measured, jointly: bool) -> Floats:
        matcher, score, rows = self.matcher, measured.score, np.arange(len(measured.score))
        if not len(rows):
            return score
        new, other = matcher.sided(*measured.pairs.ends)
        # A rival is a row of the task, or else one of these pairs, counted on from the task's.
        count = len(matcher.resolution.score)
        linked, unlinked = (
            self._best[:, measured.ids[other]] if self.known else np.full((2, len(rows)), -1)
        )
        probability = self._against(measured, unlinked)
        height = np.where(linked < 0, -np.inf, matcher.resolution.score[linked] if count else 0)
        if jointly:
            best, leader = is_best(other, score), np.zeros(len(measured.ids), int)
            leader[other[best]] = rows[best]
            linked = np.where(score[leader[other]] > height, count + leader[other], linked)
            height = np.maximum(height, score[leader[other]])
        other_name = has_substitution(matcher.resolution.features, measured.pairs.evidence)
        yielding = (height > score + BETTER) & ((probability < SURE_ALONE) | other_name)
        if yielding.any():
            beside = self._against(measured, np.where(yielding, linked, unlinked))
            # It may be a poor copy of what it yields, so no clearly worse pair gains by that.
            top = np.full(new.max() + 1, -np.inf)
            np.maximum.at(top, new, score)
            probability = np.where(top[new] > score + BETTER, np.fmin(probability, beside), beside)
        if matcher.task.settings.cardinality != "auto":
            for side in (0, 1) if jointly else (matcher.side,):
                if not matcher.resolution.multiplicity.rates[side]:
                    probability *= is_best(measured.pairs.ends[side], probability)
        return probability

    @cached_property
    def _best(self) -> Ints:
        """Per entity of the target: the rows of its best link and its best other pair, or -1."""
        resolution, side = self.matcher.resolution, 1 - self.matcher.side
        entity, linked = resolution.pairs.ends[side], resolution.probability > 0.5
        found = np.full((2, len(resolution.population.classes[side])), -1)
        for best, among in zip(found, (linked, ~linked & (resolution.fixed != 0)), strict=True):
            rows = np.flatnonzero(among)
            rows = rows[is_best(entity[rows], resolution.score[rows])]
            best[entity[rows]] = rows
        return found

    @cached_property
    def _pressure(self) -> Floats:
        """The log-odds with which each of the task's pairs competes, as its rivals are absent."""
        own = self.matcher.resolution
        return np.where(own.probability > 0.5, own.log_odds, own.among_rivals)

    def _against(self, measured: Measured, rivals: Ints) -> Floats:
        """Each pair's probability among its new entity's pairs, and this rival at its target."""
        small = self._with_rivals(measured, rivals)
        marginal = small.marginal()
        verdict, rows = np.minimum(marginal, OUT_OF_REACH), contenders(small, marginal)
        verdict[rows] = cut(self.matcher.task.fitted, small, small.standards, marginal, rows)
        if small.learner.answers:
            rows = np.flatnonzero(verdict > OUT_OF_REACH)
            rows = rows[~conflicting(small, rows)]
            verdict[rows] = small.learner.corrected(Rivalry.of(small, verdict.copy()), rows)
        return sigmoid(np.minimum(verdict[: len(rivals)], SUREST))

    def _with_rivals(self, measured: Measured, rivals: Ints) -> Resolution:
        """The pairs and then their rivals. Each pair has a target of its own, so that only its
        rival competes for that.
        """
        matcher, own = self.matcher, self.matcher.resolution
        new, other = matcher.sided(*measured.pairs.ends)
        new_classes, classes = matcher.sided(*measured.classes)
        rows, count = np.flatnonzero(rivals >= 0), len(own.score)

        def with_rivals(old: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
            found, earlier = values[(rivals[rows] - count).clip(0)], rivals[rows] < count
            found[earlier] = old[rivals[rows][earlier]]
            return np.concatenate([values, found])

        ends = np.r_[new, len(new_classes) + np.arange(len(rows))], np.r_[: len(new), rows]
        kinds = matcher.sided(np.r_[new_classes, new_classes[new[rows]]], classes[other])
        copied = matcher.sided(
            np.r_[self._copied(measured), np.zeros(len(rows), bool)], np.zeros(len(new), bool)
        )
        left, right = (staying_single(matcher.overlaps[side][kinds[side]]) for side in (0, 1))
        score = with_rivals(own.score, measured.score)
        evidence = with_rivals(own.pairs.evidence, measured.pairs.evidence)
        return replace(
            own,
            pairs=Pairs(pair_keys(*matcher.sided(*ends)), evidence, np.zeros(len(score))),
            score=score,
            log_odds=with_rivals(self._pressure, measured.log_odds),
            fixed=np.full(len(score), np.nan, np.float32),
            population=replace(own.population, classes=list(kinds)),
            multiplicity=Multiplicity(own.multiplicity.rates, copied, (left, right)),
        )

    def _copied(self, measured: Measured) -> Bools:
        """Per new entity: are its best candidates copies of each other?"""
        matcher, described = self.matcher, measured.described
        found = np.zeros(len(measured.classes[matcher.side]), bool)
        entity, one, other = closest_rivals(*matcher.sided(*measured.pairs.ends), measured.score)
        first = (1 - matcher.side) * described.boundary
        found[entity] = are_copies(described, one + first, other + first)
        return found


@dataclass(frozen=True, eq=False)
class AmongClusters:
    """Within one KB: the cut on the merge of a new record with each cluster, and the learner."""

    matcher: Matcher
    labels: Ints
    """Per entity of the target: its cluster."""

    def probabilities(self, measured: Measured, jointly: bool) -> Floats:
        if not len(measured.score):
            return measured.score
        new, other = measured.pairs.ends[0], measured.ids[measured.pairs.ends[1]]
        merge = np.unique(pair_keys(new, self.labels[other]), return_inverse=True)[1]
        # In the task a record joins its nearest first, so a cluster's far members do not count.
        near = ranks(merge, measured.score) < KEPT
        judged = self._merging(
            measured.pairs.only(near), measured.score[near], other[near], merge[near]
        )
        return judged[merge]

    def _merging(self, pairs: Pairs, score: Floats, other: Ints, merge: Ints) -> Floats:
        """Per merge: its probability. `other` has each pair's entity of the target."""
        resolution, rows = self.matcher.resolution, np.arange(len(merge))
        cluster = self.labels[other[np.unique(merge, return_index=True)[1]]]
        height = np.bincount(merge, score) / np.bincount(merge)
        drop = np.nan_to_num(self._weakest[cluster] - height)
        merges = Joinings(pairs.evidence, merge, height, drop)
        verdict = self._cut.log_odds(self.matcher.task.fitted, merges)
        # One that is as like a cluster as its members are like each other is as likely as they.
        usual_score, usual_verdict = self._usual[:, cluster]
        verdict = np.where(height >= usual_score, np.maximum(verdict, usual_verdict), verdict)
        # Below the cut's reach it falls on, so that even poor candidates have an order.
        verdict = (verdict + np.minimum(height - HOPELESS, 0))[merge].astype(np.float32)
        pairs = replace(pairs, keys=pair_keys(other, other))
        own = replace(resolution, pairs=pairs, score=score)
        second = [(1 - 1 / self._sizes[self.labels[other]]).astype(np.float32), 0 * verdict]
        rivalry = Rivalry(own, verdict, sigmoid(verdict), [rows[:0]] * 2, second, 0 * verdict)
        log_odds = own.learner.corrected(rivalry, rows)
        # A detail is only another's duplicate if their owners are, which is not known yet.
        most = np.where(self._details[other], REJECTED, ceilings(own, pairs.evidence))
        return merges.mean(sigmoid(np.minimum(log_odds, most)))

    @cached_property
    def _usual(self) -> Floats:
        """Per cluster: the mean score and verdict of its pairs that no answer has fixed, or NaN."""
        own, size = self.matcher.resolution, len(self._sizes)
        one, other = (self.labels[end] for end in own.pairs.ends)
        inner = (one == other) & np.isnan(own.fixed)
        counts = np.bincount(one[inner], minlength=size)
        sums = [np.bincount(one[inner], values[inner], size) for values in (own.score, own.verdict)]
        return np.where(counts > 0, sums / counts.clip(1), np.nan)

    @cached_property
    def _details(self) -> Bools:
        return self.matcher.resolution.population.is_detail

    @cached_property
    def _sizes(self) -> Ints:
        return np.bincount(self.labels)

    @cached_property
    def _cut(self) -> MergeCut:
        assert self.matcher.resolution.tree is not None
        return MergeCut(self.matcher.resolution, self.matcher.resolution.tree)

    @cached_property
    def _weakest(self) -> Floats:
        """Per cluster: the score of the lowest merge that made it, or NaN."""
        tree, found = self.matcher.resolution.tree, np.full(len(self._sizes), np.nan)
        assert tree is not None
        inner = self.labels[tree.kept] == self.labels[tree.gone]
        np.fmin.at(found, self.labels[tree.kept[inner]], tree.height[inner])
        return found
