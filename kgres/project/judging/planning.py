"""Which requests a language model should get next."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Bools, Floats, Ints, split_keys, unordered_keys
from kgres.crowd.models import Kind
from kgres.crowd.selection import MIN_GAIN, Questions
from kgres.crowd.truth import UNSURE
from kgres.judging.requests import Record, choosing, naming
from kgres.project.asking.questions import selected
from kgres.project.judging.jobs import CopyCheck, Naming, Screen
from kgres.project.judging.showing import (
    IN_LIST,
    INSTRUCTIONS,
    NAME,
    corrections,
    record_of,
    shortened,
)
from kgres.project.linking.frames import pair_frame
from kgres.project.state.model_votes import opinions_by_key
from kgres.project.state.snapshot import Snapshot

CANDIDATES = 5
NAMED_AT_ONCE = 25
SAMPLE_NAMES = 8
# An entity needs other names if none of its candidates is settled, or this likely.
GOOD_CANDIDATE = 0.95
# So many entities are drawn to find unrelated ones. In a smaller KB, a decoy may well be the match.
DRAWN = 30


class Planner:
    """Makes one model's requests from a snapshot. The same snapshot gives the same requests."""

    def __init__(self, snapshot: Snapshot, worker: str) -> None:
        self._snapshot, self._task, self._worker = snapshot, snapshot.task, worker
        self._now = snapshot.resolution
        self._instructions = shortened(snapshot.records.config.instructions.strip(), INSTRUCTIONS)
        self._corrections = corrections(snapshot)
        sizes = [wanted.sum() for wanted in self._task.wanted]
        self._side = int(np.argmin(sizes))
        """Of the entities that head the screens and get names: those of the smaller KB."""

    def questions(self, count: int, skipped: Ints, links: int = 0) -> Questions:
        """The selector's next pairs, but those that the model has seen or that are `skipped`.

        Where it expects next to nothing, up to so many of the least sure `links` come first. The
        scorer may be sure and wrong, and a model's time is cheap.
        """
        closed = np.r_[self._seen, skipped, self._snapshot.decision.ruled]
        found = selected(self._snapshot, count, closed)
        compared = self._now.find(*split_keys(found.keys)) >= 0
        worthy, now = compared & (found.gain > MIN_GAIN), self._now
        rows = np.flatnonzero(now.linked & np.isnan(now.fixed))
        rows = rows[~np.isin(now.pairs.keys[rows], np.r_[closed, found.keys[compared]])]
        sure = now.pairs.keys[rows[np.argsort(now.probability[rows], kind="stable")]]
        sure = sure[self._snapshot.verdicts(sure) == UNSURE][:links]
        keys = np.r_[found.keys[worthy], sure, found.keys[compared & ~worthy]][:count]
        return Questions(keys, np.r_[found.gain[worthy], np.zeros(len(keys))][: len(keys)])

    def screens(self, keys: Ints) -> Iterator[Screen]:
        """A screen for each of these pairs that no earlier one shows."""
        shown: set[int] = set()
        for key in keys.tolist():
            if key not in shown:
                entity = int(split_keys(np.array([key]))[self._side][0])
                rivals = (
                    k for k in self._candidates(entity).tolist() if k != key and k not in shown
                )
                own = [key, *islice(rivals, CANDIDATES - 1)]
                shown.update(own)
                yield self._screen(entity, np.array(own, np.int64))

    def count_screens(self, keys: Ints, named: Ints) -> int:
        """About how many screens these pairs fill, with those that other names may bring."""
        return len(np.union1d(split_keys(keys)[self._side], named))

    def unnamed(self) -> Ints:
        """The entities with no good candidate for which the model has not been asked for names."""
        side, snapshot = self._side, self._snapshot
        kb = (self._task.left, self._task.right)[side]
        asked = [n.iri for n in snapshot.records.models.names if n[::2] == (side, self._worker)]
        worded = pl.col("name").str.contains(r"\p{L}") & ~pl.col("iri").is_in(asked)
        waiting = self._task.wanted[side] & kb.entities.select(worded).to_series().to_numpy()
        waiting &= ~self._matched[side]
        waiting[list(snapshot.unmatched.answers[side])] = False
        entities = np.flatnonzero(waiting)
        return entities[np.argsort(self._task.identities[side][entities])]

    def namings(self, entities: Ints) -> Iterator[Naming]:
        task, side = self._task, self._side
        own, other = (task.left, task.right)[side], (task.left, task.right)[1 - side]
        for start in range(0, len(entities), NAMED_AT_ONCE):
            some = entities[start : start + NAMED_AT_ONCE]
            drawn = self._drawn(1 - side, self._random(side, int(some[0])))
            names = [] if task.within else other.entities["name"].gather(drawn).to_list()
            sample = [shortened(name, NAME) for name in names if name][:SAMPLE_NAMES]
            records = [record_of(task, side, entity, IN_LIST) for entity in some.tolist()]
            request = naming(records, sample, self._instructions)
            yield Naming(request, side, own.entities["iri"].gather(some).to_list())

    def copy_checks(self, count: int) -> Iterator[CopyCheck]:
        """Up to so many. They differ from those that the model has had."""
        tallies = self._snapshot.records.models.tallies
        had = sum(tally.requests for tally in tallies if tally.worker == self._worker)
        for number in range(had, had + count):
            random = np.random.default_rng([self._task.settings.seed, number])
            side = int(random.integers(2))
            if not len(drawn := self._drawn(side, random)):
                continue
            record = record_of(self._task, side, int(drawn[0]))
            others = drawn[1:][~self._related(int(drawn[0]), drawn[1:])]
            records = (record_of(self._task, side, entity) for entity in others.tolist())
            candidates = list(islice((r for r in records if _differ(r, record)), CANDIDATES))
            if record and candidates:
                candidates.insert(copy := int(random.integers(len(candidates) + 1)), record)
                request = choosing(record, candidates, self._instructions, self._corrections)
                yield CopyCheck(request, len(candidates), copy)

    def _screen(self, entity: int, keys: Ints) -> Screen:
        task, side, random = self._task, self._side, self._random(self._side, entity)
        record, pairs = (
            record_of(task, side, entity),
            pair_frame(task, keys).select("left", "right"),
        )
        shown: list[tuple[Record, tuple[str, str] | None]] = [
            (record_of(task, 1 - side, other), pair)
            for other, pair in zip(self._partners(entity, keys).tolist(), pairs.rows(), strict=True)
        ]
        if decoy := self._decoy(entity, record, random):
            shown.append((decoy, None))
        shown = [shown[at] for at in random.permutation(len(shown))]
        request = choosing(record, [r for r, _ in shown], self._instructions, self._corrections)
        return Screen(request, [pair for _, pair in shown])

    def _decoy(self, entity: int, record: Record, random: np.random.Generator) -> Record | None:
        """An entity of the other KB that is no candidate, and if possible has a match elsewhere."""
        other = 1 - self._side
        if len(drawn := self._drawn(other, random)) < DRAWN:
            return None
        drawn = drawn[
            ~np.isin(drawn, self._partners(entity, self._now.pairs.keys[self._rows(entity)]))
        ]
        if self._task.within:
            drawn = drawn[~self._related(entity, drawn)]
        drawn = drawn[np.argsort(~self._matched[other][drawn], kind="stable")]
        records = (record_of(self._task, other, one) for one in drawn.tolist())
        return next((own for own in records if _differ(own, record)), None)

    def _related(self, entity: int, others: Ints) -> Bools:
        """Which other entities of its own KB may be duplicates of this one."""
        if not isinstance(self._now, Clusters):
            return np.zeros(len(others), bool)
        keys = unordered_keys(np.full(len(others), entity), others)
        related: Bools = self._now.labels[others] == self._now.labels[entity]
        return related | (self._now.find(*split_keys(keys)) >= 0)

    def _candidates(self, entity: int) -> Ints:
        """The keys of an entity's open pairs, the best first."""
        now, rows = self._now, self._rows(entity)
        rows = rows[now.in_scope[rows] & np.isnan(now.fixed[rows])]
        keys = now.pairs.keys[rows[np.argsort(-self._merit[rows], kind="stable")]]
        keys = keys[~np.isin(keys, self._seen)]
        keys = keys[self._snapshot.verdicts(keys) == UNSURE]
        clusters = self._snapshot.decision.cluster_of(self._partners(entity, keys))
        _, first = np.unique(clusters, return_index=True)  # One member speaks for its cluster.
        return np.asarray(keys[np.sort(first)], np.int64)

    def _rows(self, entity: int) -> Ints:
        bounds = np.array([entity, entity + 1], np.int32)
        return np.concatenate(
            [order[slice(*e.searchsorted(bounds))] for e, order in self._by_entity]
        )

    def _partners(self, entity: int, keys: Ints) -> Ints:
        left, right = split_keys(keys)
        if self._task.within:
            return np.where(left == entity, right, left)
        return left if self._side else right

    def _drawn(self, side: int, random: np.random.Generator) -> Ints:
        wanted = self._wanted[side]
        return random.choice(wanted, min(DRAWN, len(wanted)), replace=False)

    def _random(self, side: int, entity: int) -> np.random.Generator:
        return np.random.default_rng(int(self._task.identities[side][entity]))

    @cached_property
    def _wanted(self) -> list[Ints]:
        return [np.flatnonzero(wanted) for wanted in self._task.wanted]

    @cached_property
    def _by_entity(self) -> list[tuple[Ints, Ints]]:
        """For each end at which a screen's entity may stand: those ends sorted, and their rows."""
        ends = self._now.pairs.ends if self._task.within else [self._now.pairs.ends[self._side]]
        return [(np.sort(end), np.argsort(end, kind="stable")) for end in ends]

    @cached_property
    def _merit(self) -> Floats:
        """Per pair: what orders an entity's candidates. Probabilities are all alike near 0."""
        now = self._now
        return now.probability if isinstance(now, Clusters) else now.score

    @cached_property
    def _matched(self) -> list[Bools]:
        """Per side: the entities that have a good candidate."""
        now, models = self._now, self._snapshot.models
        chosen = np.isin(now.pairs.keys, models.keys[models.kind == Kind.SURE_SAME]) & now.linked
        rows = np.flatnonzero((now.probability > GOOD_CANDIDATE) | (now.fixed > 0.5) | chosen)
        good = now.pairs.ends_at(rows)
        ends = [np.concatenate(good)] * 2 if self._task.within else good
        sizes = len(self._task.left), len(self._task.right)
        return [np.bincount(end, minlength=size) > 0 for end, size in zip(ends, sizes, strict=True)]

    @cached_property
    def _seen(self) -> Ints:
        """The keys that this model has been shown."""
        own = (o for o in self._snapshot.records.models.opinions if o.worker == self._worker)
        return np.array(sorted(opinions_by_key(self._task, own)), np.int64)


def _differ(one: Record, other: Record) -> bool:
    """Whether a reader could tell them apart, and would not take them for namesakes."""
    return bool(one) and one != other and one.get("name", "") != other.get("name")
