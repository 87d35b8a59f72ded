"""One KB of any number of sources, resolved as tasks: each source with itself, and each two.

Each task is resolved as `link` would resolve it. The pool has their pairs in the whole KB's ids.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    is_best,
    pair_keys,
    positions,
    ranks,
    split_keys,
    unordered_keys,
)
from kgres.compute.linkage import agglomerate
from kgres.compute.partitions import Runner, on_threads
from kgres.ergraph.graph import Pairs
from kgres.ergraph.lists import list_numbers
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import named_by_source, part_of
from kgres.progress import Progress, silent
from kgres.scoring.conflicts import overturned, without_conflicts
from kgres.scoring.ranking import Scored, Summary
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import apply_cut, resolve
from kgres.scoring.revise import Verdicts, revise
from kgres.scoring.task import Task
from kgres.similarity.literals import Readings

# Linking each two takes time by the square of the sources. More than these are put into groups.
MAX_GROUPS = 8
# Two clusters of at least this size join only by so many pairs; one that was not compared is a no.
MIN_PAIRS = 3
# Where an entity is linked to one of two from other sources, the pair that `link` did not find
# weighs this much, for it misses more than it invents. Between two clusters it weighs in full.
MISSED = 0.5


@dataclass(frozen=True, eq=False)
class Part:
    """One task of a pool, resolved: a source with itself, or two sources."""

    own: tuple[Bools, Bools]
    """Per side and entity of the whole KB: whether the task seeks its matches."""
    resolution: Resolution


@dataclass(frozen=True, eq=False)
class Pool(Scored):
    """The pairs of all the tasks, with left < right. Their evidence stays in the `parts`."""

    parts: tuple[Part, ...]
    part: Ints
    row: Ints
    """Per pair: its task, and its place among that task's pairs."""
    group: Ints
    """Per entity: its source, or its group of sources."""
    heads: Bools
    """The entities that stand for their source's clusters in the tasks of two sources."""
    checked: int = 0

    @cached_property
    def labels(self) -> Ints:
        """Per entity: its cluster by the probabilities alone."""
        scored = self.pairs.ends, self.probability
        return agglomerate(len(self.group), *scored, 0.5, expected=self.expected).labels

    def expected(self, labels: Ints, one: Ints, other: Ints) -> Floats:
        """Over how many pairs, at least, the mean of two clusters is taken.

        All pairs that `link` saw count. It has judged second matches in one source already.
        """
        sizes = np.bincount(labels, minlength=len(labels))
        least: Floats = np.minimum(np.minimum(sizes[one], sizes[other]), MIN_PAIRS).astype(float)
        if len(self.parts) == 1:
            return least
        rows, width = np.flatnonzero(self.heads), int(self.group.max()) + 1
        heads = np.bincount(labels[rows] * width + self.group[rows], minlength=len(labels) * width)
        ours, theirs = heads.reshape(-1, width)[one], heads.reshape(-1, width)[other]
        both = ours.sum(axis=1) * theirs.sum(axis=1)
        across = both - (ours * theirs).sum(axis=1)
        return np.where(across > 0, np.where(both == 2, 1 + MISSED * (across - 1), across), least)


@dataclass(frozen=True, eq=False)
class View:
    """A task, with the way between its ids and those of the whole."""

    task: Task
    ids: tuple[Ints, Ints]
    """Per side and entity of the task: its id in the whole."""

    def local(self, keys: Ints) -> Ints:
        """The task's key of each pair of the whole, or -1."""
        ends = split_keys(keys)
        found = np.full(len(keys), -1)
        for one, other in (ends[::-1], ends):
            left, right = positions(self.ids[0], one), positions(self.ids[1], other)
            found = np.where(np.minimum(left, right) >= 0, pair_keys(left, right), found)
        return found


_SIDES: WeakKeyDictionary[KnowledgeBase, dict[bytes, tuple[KnowledgeBase, Ints]]]
_SIDES = WeakKeyDictionary()
_VIEWS: WeakKeyDictionary[Task, dict[tuple[bytes, ...], View]] = WeakKeyDictionary()


def view_of(task: Task, own: Sequence[Bools]) -> View:
    """The task between these two sets of entities. If they are one set, it seeks its duplicates."""
    names, views = tuple(np.packbits(side).tobytes() for side in own), _VIEWS.setdefault(task, {})
    if names not in views:
        sides = _SIDES.setdefault(task.left, {})
        for name, side in zip(names, own, strict=True):
            if name not in sides:
                sides[name] = part_of(named_by_source(task.left), side)
        (left, one), (right, other) = (sides[name] for name in names)
        view = View(replace(task, left=left, right=right), (one, other))
        seeds = view.local(task.seeds)
        views[names] = replace(view, task=replace(view.task, seeds=np.sort(seeds[seeds >= 0])))
    return views[names]


def resolve_pool(task: Task, progress: Progress = silent, run: Runner = on_threads) -> Pool:
    """Find each source's duplicates, and then link each two sources.

    Duplicates come first, so that only one member of each cluster need be linked to the others.
    """
    kb, group = task.left, _groups(list_numbers(task.left))
    members = [group == at for at in range(group.max(initial=0) + 1)]
    count, parts = len(members) * (len(members) + 1) // 2, list[Part]()
    read = Readings() if count > 1 else task.read

    def add(stage: str, *own: Bools) -> None:
        def report(step: str, done: float) -> None:
            progress(*((step, done) if count == 1 else (stage, len(parts) / count)))

        one = replace(view_of(task, own).task, read=read)
        parts.append(Part((own[0], own[1]), resolve(one, report, run)))

    for own in members:
        add("Finding duplicates within each source", own, own)
    heads = np.ones(len(kb), bool)
    if len(members) > 1:
        within = pooled(task, parts, group, heads)
        labels = agglomerate(len(kb), within.pairs.ends, within.probability, 0.5).labels
        values = np.bincount(kb.attributes["entity"].to_numpy(), minlength=len(kb))
        heads = is_best(labels, values.astype(float))
    for one, other in combinations(members, 2):
        add("Linking the sources", one & heads, other & heads)
    return pooled(task, parts, group, heads)


def revise_pool(task: Task, base: Pool, verdicts: Verdicts, dropped: Collection[str]) -> Pool:
    """Each task learns from the answers on its own pairs, and loses the `dropped` conflicts.

    That one record differs from 500 others is one lesson, so each teaches by its likeliest pairs.
    """
    parts, likely = [], np.tile(base.probability_of(verdicts.keys), 2)
    place = ranks(np.concatenate(split_keys(verdicts.keys)), likely).reshape(2, -1).max(axis=0)
    for part, view, at, rows in _answered(task, base, np.where(place < 2, verdicts.keys, -1)):
        resolution, order = part.resolution, np.argsort(rows)
        if any(conflict.name in dropped for conflict in resolution.summary.conflicts):
            resolution = apply_cut(view.task, without_conflicts(resolution, dropped))
        said = verdicts.probability[at[order]], verdicts.evidence[at[order]]
        own = Verdicts(resolution.pairs.keys[rows[order]], *said)
        parts.append(replace(part, resolution=revise(view.task, resolution, own)))
    probability, fixed = (
        _gathered(base, [getattr(part.resolution, name) for part in parts])
        for name in ("probability", "fixed")
    )
    pairs = replace(base.pairs, probability=probability)
    return replace(base, pairs=pairs, fixed=fixed, parts=tuple(parts), checked=len(verdicts.keys))


def overturned_in(base: Pool, same: Ints, different: Ints) -> Iterator[str]:
    """The conflicts of any task that answers on these keys refute."""
    rows = [at[at >= 0] for at in (positions(base.pairs.keys, keys) for keys in (same, different))]
    for number, part in enumerate(base.parts):
        keys = (part.resolution.pairs.keys[base.row[at[base.part[at] == number]]] for at in rows)
        yield from overturned(part.resolution, *keys)


def _answered(task: Task, pool: Pool, keys: Ints) -> Iterator[tuple[Part, View, Ints, Ints]]:
    """Each part, with the places of its own pairs among the keys, and their rows in it."""
    rows = positions(pool.pairs.keys, keys)
    owner = np.append(pool.part, -1)[rows]
    for number, part in enumerate(pool.parts):
        at = np.flatnonzero(owner == number)
        yield part, view_of(task, part.own), at, pool.row[rows[at]]


def _groups(sources: Ints) -> Ints:
    """Per entity: its source, or if those are too many, one of a few groups of like size."""
    sizes = np.bincount(sources)
    if len(sizes) <= MAX_GROUPS:
        return sources
    group, held = np.zeros(len(sizes), int), np.zeros(MAX_GROUPS, int)
    for source in np.argsort(-sizes, kind="stable"):
        group[source] = held.argmin()
        held[group[source]] += sizes[source]
    return group[sources]


def pooled(task: Task, parts: Sequence[Part], group: Ints, heads: Bools) -> Pool:
    """The pairs that these tasks may link, in the ids of the whole."""
    found = []
    for number, part in enumerate(parts):
        resolution, ids = part.resolution, view_of(task, part.own).ids
        left, right = ids[0][resolution.left], ids[1][resolution.right]
        rows = np.flatnonzero(part.own[0][left] & part.own[1][right] & resolution.in_scope)
        keys = unordered_keys(left[rows], right[rows])
        said = resolution.probability[rows], resolution.fixed[rows]
        found.append((keys, np.full(len(rows), number, np.int8), rows.astype(np.int32), *said))
    keys, *columns = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(keys, kind="stable")
    owner, row, probability, fixed = (column[order] for column in columns)
    pairs = Pairs(keys[order], np.zeros((len(keys), 0), np.uint8), probability)
    summary = _summary([part.resolution.summary for part in parts])
    scope = np.ones(len(keys), bool)
    return Pool(pairs, fixed, scope, summary, tuple(parts), owner, row, group, heads)


def _gathered(pool: Pool, values: Sequence[Floats]) -> Floats:
    starts = np.cumsum([0, *map(len, values)])
    gathered: Floats = np.concatenate(values)[starts[pool.part] + pool.row]
    return gathered


def _summary(summaries: Sequence[Summary]) -> Summary:
    """Of two alignments of the same properties, that of two sources says more."""
    return Summary(
        attributes=tuple({a.paths: a for s in summaries for a in s.attributes}.values()),
        relationships=tuple(
            {(a.left, a.right, a.inverse): a for s in summaries for a in s.relationships}.values()
        ),
        candidates=sum(summary.candidates for summary in summaries),
        anchors=sum(summary.anchors for summary in summaries),
        rounds=max(summary.rounds for summary in summaries),
        notes=tuple(dict.fromkeys(note for summary in summaries for note in summary.notes)),
        conflicts=tuple(dict.fromkeys(c for summary in summaries for c in summary.conflicts)),
    )
