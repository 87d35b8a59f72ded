"""A project's result at one moment, ready to be matched against. Nothing here changes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.clusters.pool import Pool, view_of
from kgres.compute import sparse
from kgres.compute.arrays import (
    Floats,
    Ints,
    distinct,
    is_best,
    pair_keys,
    positions,
    split_keys,
    unordered_keys,
)
from kgres.crowd.truth import UNSURE
from kgres.ergraph.graph import Pairs
from kgres.kb.adjacency import Lists
from kgres.kb.model import KnowledgeBase
from kgres.project.deciding.rulings import LINK, RULE_CONFIDENCE, rulings_on
from kgres.project.linking.frames import link_frame
from kgres.project.matching.conforming import conformed, fits
from kgres.project.state.snapshot import Snapshot
from kgres.rules.model import Rule
from kgres.scoring.match_cut import AmongClusters, AmongRivals, MatchCut
from kgres.scoring.matcher import Matcher, Target
from kgres.scoring.ranking import Scored
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.similarity.counts import token_keys

_NONE: Ints = np.zeros(0, np.int64)


class Route(NamedTuple):
    """One way to some of the project's entities."""

    cut: MatchCut
    target: Target
    ids: Ints
    """Per entity of the target: its id in the project's KB."""

    @property
    def like(self) -> KnowledgeBase:
        matcher = self.cut.matcher
        return (matcher.task.left, matcher.task.right)[matcher.side]


@dataclass(frozen=True, eq=False)
class Finished:
    snapshot: Snapshot
    targets: dict[KnowledgeBase, Target]
    """It is filled as they are needed. Their indexes outlast any answers."""

    def links(self, new: KnowledgeBase, other: KnowledgeBase | None = None) -> pl.DataFrame:
        """The links of the new entities, as `link_frame` gives them.

        `other` stands in for the project's right KB.
        """
        project, routes = self.snapshot.task, self.routes(new)
        if other is not None:
            other = conformed(other, project.right)
            target = Target(other, project.wanted_in(other), is_new=True)
            rivals = AmongRivals(routes[0].cut.matcher, known=False)
            routes = [Route(rivals, target, np.arange(len(other)))]
        # Among duplicates, two new records may both be copies of one, so they are no rivals.
        right, jointly = project.right if other is None else other, not project.within
        task, scored = self._along(routes, new, right, jointly)
        likely = scored.probability * task.wanted_in(task.left)[scored.left]
        scored, ruled = self._ruled(task, self._scored_pairs(scored.pairs.keys, likely))
        if isinstance(self.snapshot.resolution, Clusters):
            scored = self._with_clusters(task, scored, self.snapshot.resolution)
        answered = _NONE
        if other is None:
            scored, answered = self._with_answers(task.left, scored)
        return link_frame(task, scored, answered=answered, ruled=np.setdiff1d(ruled, answered))

    def candidates(self, new: KnowledgeBase) -> Scored:
        """Each new entity with all its candidates. The new ones are not each other's rivals."""
        task, scored = self._along(self.routes(new), new, self.snapshot.task.right, jointly=False)
        return self._with_answers(task.left, self._ruled(task, scored)[0])[0]

    def _along(
        self, routes: list[Route], new: KnowledgeBase, right: KnowledgeBase, jointly: bool
    ) -> tuple[Task, Scored]:
        """The task of the new entities and the KB that these routes lead to, and its pairs."""
        project = self.snapshot.task
        kbs = {like: conformed(new, like) for like in {project.left, *(r.like for r in routes)}}
        found = [self._scored(route, kbs[route.like], jointly) for route in routes]
        scored = self._scored_pairs(*map(np.concatenate, zip(*found, strict=True)))
        return Task(kbs[project.left], right, project.settings), scored

    def routes(self, new: KnowledgeBase) -> list[Route]:
        """One to each group of sources, by a task of it with a source that `new` is most like."""
        if len(self._routes) == 1 == len(self._routes[0]):
            return self._routes[0]
        fit = {route.like: fits(new, route.like) for own in self._routes for route in own}
        # Linking two sources finds more than one source's own task does.
        return [
            max(own, key=lambda route: (fit[route.like], not route.cut.matcher.task.within))
            for own in self._routes
        ]

    @cached_property
    def _routes(self) -> list[list[Route]]:
        """For each group of sources, or for the right KB: all ways to it."""
        task, revised = self.snapshot.task, self.snapshot.for_new_records
        if isinstance(revised, Resolution):
            rivals = AmongRivals(Matcher(task, revised))
            return [[Route(rivals, self._target(task, 1), np.arange(len(task.right)))]]
        found: dict[int, list[Route]] = {}
        for group, route in self._pool_routes(revised):
            found.setdefault(group, []).append(route)
        return list(found.values())

    def _pool_routes(self, pool: Pool) -> Iterator[tuple[int, Route]]:
        for part in pool.parts:
            view = view_of(self.snapshot.task, part.own)
            for side in (0,) if view.task.within else (0, 1):
                matcher, ids = Matcher(view.task, part.resolution, side), view.ids[1 - side]
                cut: MatchCut = AmongRivals(matcher)
                if view.task.within:
                    cut = AmongClusters(matcher, self.snapshot.decision.cluster_of(ids))
                group = int(pool.group[part.own[1 - side].argmax()])
                yield group, Route(cut, self._target(view.task, 1 - side), ids)

    def _target(self, task: Task, side: int) -> Target:
        kb = (task.left, task.right)[side]
        return self.targets.setdefault(kb, Target(kb, task.wanted[side]))

    @staticmethod
    def _scored(route: Route, new: KnowledgeBase, jointly: bool) -> tuple[Ints, Floats]:
        matcher = route.cut.matcher
        measured = matcher.measure(new, route.target)
        one, other = matcher.sided(*measured.pairs.ends)
        other = measured.ids[other]
        probability, wanted = route.cut.probabilities(measured, jointly), route.target.wanted[other]
        return pair_keys(one, route.ids[other])[wanted], probability[wanted]

    def _scored_pairs(self, keys: Ints, probability: Floats) -> Scored:
        """Of a pair that is given twice, the higher probability counts."""
        order = np.lexsort((-probability, keys))
        order = order[np.diff(keys[order], prepend=-1) > 0]
        pairs = Pairs(keys[order], np.zeros((len(order), 0), np.uint8), probability[order])
        free, scope = np.full(len(order), np.nan), np.ones(len(order), bool)
        return Scored(pairs, free, scope, self.snapshot.resolution.summary)

    def _ruled(self, task: Task, scored: Scored) -> tuple[Scored, Ints]:
        """Under the owner's rules. One that links gives an entity without a link its likeliest."""
        if not self._rules:
            return scored, _NONE
        ruling = rulings_on(task, scored, self._rules, scored.pairs.keys)
        probability = scored.probability * (ruling >= 0)
        unlinked = np.bincount(scored.left, probability > 0.5)[scored.left] == 0
        added = (ruling == LINK) & unlinked & is_best(scored.left, probability + (ruling == LINK))
        probability[added] = RULE_CONFIDENCE
        return self._scored_pairs(scored.pairs.keys, probability), scored.pairs.keys[added]

    @cached_property
    def _rules(self) -> list[Rule]:
        return list(self.snapshot.decision.rules)

    def _with_clusters(self, task: Task, scored: Scored, clusters: Clusters) -> Scored:
        """Each new record with all members of its likeliest cluster, if no rule rejects one."""
        best = np.flatnonzero(is_best(scored.left, scored.probability) & scored.linked)
        row, member = self._members.expand(clusters.labels[scored.right[best]])
        keys, probability = pair_keys(scored.left[best][row], member), scored.probability[best][row]
        if self._rules:
            rejected = rulings_on(task, scored, self._rules, keys) < 0
            probability = probability * (np.bincount(row, rejected)[row] == 0)
        return self._scored_pairs(keys, probability)

    @cached_property
    def _members(self) -> Lists:
        labels = self.snapshot.decision.cluster_of(np.arange(len(self.snapshot.task.right)))
        order = np.argsort(labels, kind="stable")
        return Lists.of(labels[order], order, len(labels))

    def _with_answers(self, new: KnowledgeBase, scored: Scored) -> tuple[Scored, Ints]:
        """A new record that equals an answered one takes that one's links in place of its own.

        One that equals it in all compared columns gets no link that this one was refused.
        Also gives the keys of those that rest on an answer.
        """
        if len(self._refused):
            repeats = np.isin(self._as_compared(new, scored.pairs.keys), self._refused)
            scored = self._scored_pairs(scored.pairs.keys, scored.probability * ~repeats)
        digests, entities, answered = self._answered
        at = positions(digests, _digests(new, np.arange(len(new)))) if len(digests) else _NONE
        twins, result = np.flatnonzero(at >= 0), self.snapshot.resolution
        if not len(twins):
            return scored, _NONE
        originals = entities[at[twins]]
        if isinstance(result, Clusters):
            row, other = self._members.expand(result.labels[originals])
            theirs = unordered_keys(originals[row], other)
            probability = np.where(other == originals[row], 1, result.probability_of(theirs))
            said = (other == originals[row]) | (positions(answered, theirs) >= 0)
        else:
            first, end = (result.left.searchsorted(originals, side) for side in ("left", "right"))
            row, rows = sparse.spans(first, end - first)
            other, probability = result.right[rows], (result.probability * result.in_scope)[rows]
            said = positions(answered, result.pairs.keys[rows]) >= 0
        keys, own = pair_keys(twins[row], other), ~np.isin(scored.left, twins)
        merged = np.r_[scored.pairs.keys[own], keys], np.r_[scored.probability[own], probability]
        return self._scored_pairs(*merged), np.sort(keys[said])

    @cached_property
    def _answered(self) -> tuple[Ints, Ints, Ints]:
        """The sorted digests of the answered records, those records, and the answered keys."""
        snapshot, votes = self.snapshot, self.snapshot.votes
        keys = np.union1d(votes.keys[votes.truth.verdict != UNSURE], snapshot.unmatched.keys)
        entities = distinct(np.concatenate(split_keys(keys)[: 1 + snapshot.task.within]))
        digests, first = np.unique(_digests(snapshot.task.left, entities), return_index=True)
        return digests[digests != 0], entities[first][digests != 0], keys

    @cached_property
    def _refused(self) -> Ints:
        """The pairs of two KBs that answers keep apart, `_as_compared`."""
        snapshot, keys = self.snapshot, self._answered[2]
        if snapshot.task.within or not len(keys):
            return _NONE
        pairs = self._as_compared(snapshot.task.left, keys)
        linked = snapshot.resolution.probability_of(keys) > 0.5
        telling = pairs != split_keys(keys)[1]  # Else its left entity has nothing to be known by.
        return np.setdiff1d(pairs[~linked & telling], pairs[linked])

    def _as_compared(self, kb: KnowledgeBase, keys: Ints) -> Ints:
        """Equal for pairs with one right entity, whose left ones agree in all that is compared."""
        layout = self._routes[0][0].cut.matcher.resolution.layout
        slots = *(own.left for own in layout.compared), *layout.mentioned
        used = {iri for side, path, _ in slots if side == 0 for iri in path}
        heeded = [*kb.name_predicates, *(at for at, iri in enumerate(kb.predicates) if iri in used)]
        kb = replace(kb, attributes=kb.attributes.filter(pl.col("predicate").is_in(heeded)))
        left, right = split_keys(keys)
        entities, at = np.unique(left, return_inverse=True)
        pairs: Ints = _digests(kb, entities)[at] + right
        return pairs


def _digests(kb: KnowledgeBase, entities: Ints) -> Ints:
    """Equal for entities with the same values and neighbours' names; 0 for one that has none."""
    wanted = pl.col("entity").is_in(entities)
    near = kb.relationships.rename({"subject": "entity"}).filter(wanted)
    near = near.select("entity", "predicate", value=kb.entities["name"].gather(near["object"]))
    facts = pl.concat([kb.attributes.filter(wanted).select(near.columns), near])
    texts = facts.select(pl.format("{} {}", "predicate", "value")).to_series()
    digests = np.zeros(len(entities), np.int64)
    np.add.at(digests, entities.searchsorted(facts["entity"].to_numpy()), token_keys(texts))
    return digests
