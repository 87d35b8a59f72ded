"""Link or deduplicate KBs that are all too large for memory, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from kgres.clusters.members import members_of
from kgres.compute.arrays import Ints
from kgres.ergraph.describe import describe
from kgres.ergraph.mentions import Mentions
from kgres.ergraph.name_vectors import NameMeasures
from kgres.ergraph.vectors import prepare_measures
from kgres.kb.model import KnowledgeBase
from kgres.large.blocks import Block, Blocks, Content, in_blocks, note_matches
from kgres.large.files import received, send
from kgres.large.sides import TooLarge
from kgres.progress import Progress, silent
from kgres.project.deciding.decision import Decision
from kgres.project.exporting.clusters import ClusterTables
from kgres.project.linking.frames import decided_frame
from kgres.project.linking.given_rules import fitted_rules, read_rules
from kgres.project.linking.once import Job, link_once, resolve_task, with_seed_verdicts
from kgres.project.linking.seed_labels import check_labels
from kgres.project.linking.tasks import (
    NO_SEEDS,
    as_chosen,
    oriented_seeds,
    seeded,
    with_class_names,
)
from kgres.rules.model import Rule
from kgres.scoring.cardinality import Rates
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.settings import Settings
from kgres.similarity.counts import Tally
from kgres.wording import counted

# Two graphs are dealt and resolved again while this share of their links is new, since neighbours
# in other blocks did not know of those.
NEW_SHARE, MAX_ROUNDS = 0.1, 4


class Part(NamedTuple):
    """What a block gives: its links, a table to write in their place, and warnings."""

    links: pl.DataFrame
    table: pl.DataFrame | None
    notes: list[str]


Resolver = Callable[[Content], Part]


@dataclass(frozen=True, eq=False)
class Pieces:
    """A result that lies on disk, in a piece for each block."""

    blocks: Blocks
    filled: list[int]
    """The blocks that have one."""
    links: int
    notes: list[str]

    def frames(self) -> Iterator[pl.DataFrame]:
        """At least one. Clusters are numbered through."""
        first = 0
        for number in self.filled:
            frame = received(self.blocks.block(number).file("result"), 0)
            if "cluster" in frame.columns and frame.height:
                frame = frame.with_columns(pl.col("cluster").rank("dense").cast(int) + (first - 1))
                first += frame["cluster"].n_unique()
            yield frame

    def frame(self, notes: list[str]) -> pl.DataFrame:
        """All of it, for a caller who has the memory. Its warnings are added to `notes`."""
        notes += self.notes
        return pl.concat(self.frames(), how="vertical_relaxed")


@contextmanager
def linked(
    job: Job, progress: Progress, notes: list[str], clusters: bool = False
) -> Iterator[Decision | Pieces]:
    """As `link_once`; or for KBs that do not fit, their links or their `clusters` in pieces."""
    try:
        found: Decision | TooLarge = link_once(job, progress, notes)
    except TooLarge as large:
        found = large.with_traceback(None)
    if not isinstance(found, TooLarge):
        yield found
        return
    with in_blocks(found, job.scheduler) as blocks:
        # Mistakes in the options are told before the long work.
        outlines, written = [whole.outline() for whole in blocks.wholes], read_rules(job.rules)
        kbs, settings = as_chosen(
            outlines, job.options, with_class_names(job.settings or Settings()), []
        )
        fitted_rules(written, job.must_agree, *kbs, [])
        ends, seeds = _seeds(found.seeds, outlines, blocks, notes)
        # Without its sources, which may be frames, and its scheduler: a block runs where it is.
        bare = replace(job, left="", right=None if job.right is None else "", scheduler=None)
        resolver = _Resolver(replace(bare, seeds=None), settings, written, seeds, clusters)
        blocks.count_tokens(resolver.tallies)
        blocks.search()
        if job.right is not None and settings.cardinality == "auto":
            resolver = blocks.on_sample(ends, resolver.with_rates_of)
        yield resolve_blocks(blocks, resolver, ends)


def result_frame(decision: Decision, clusters: bool) -> pl.DataFrame:
    """The links, or a row for each record with its cluster."""
    if not clusters:
        return decided_frame(decision)
    task, found = decision.task, decision.result
    return ClusterTables(task, found, members_of(task, found)).listing(task.settings.tables)


def resolve_blocks(blocks: Blocks, resolver: Resolver, seeds: tuple[Ints, Ints]) -> Pieces:
    """Once the blocks have been through their first `search`."""
    for turn in range(MAX_ROUNDS):
        if turn:
            blocks.search()
        blocks.deal(seeds)
        done = list(blocks.each(_resolve, resolver))
        if not blocks.store.related or blocks.take_matches() < NEW_SHARE:
            break
    parts = {number: part for number, part in enumerate(done) if part}
    names = " and ".join(whole.reader.name for whole in blocks.wholes)
    notes = [note for whole in blocks.wholes for note in whole.notes]
    notes += next(iter(parts.values()))[1]
    notes.append(f"{names} did not fit in memory, and took {counted(blocks.count, 'block')}.")
    return Pieces(blocks, list(parts), sum(links for links, _ in parts.values()), notes)


def _resolve(resolver: Resolver, block: Block) -> tuple[int, list[str]] | None:
    """Leave the block's result on disk. Gives the number of its links, and its warnings."""
    if (content := block.read()) is None:
        note_matches(block, None, pl.DataFrame())
        return None
    links, table, notes = resolver(content)
    if block.store.related:
        note_matches(block, content, links)
    result = links if table is None else table
    send(block.file("result"), result, np.zeros(result.height, np.int8))
    return links.height, [*(note for kb in content.kbs for note in kb.notes), *notes]


@dataclass(frozen=True, eq=False)
class _Resolver:
    job: Job
    settings: Settings
    rules: list[Rule]
    seeds: list[tuple[str, pl.DataFrame]]
    clusters: bool
    rates: Rates | None = None

    def tallies(self, sample: list[KnowledgeBase]) -> dict[str, Tally]:
        described = describe(*as_chosen(sample, self.job.options, self.settings, [])[0])
        prepare_measures(described, NameMeasures.of(described), [], Mentions.none(described), [])
        return described.schema.counts.tallies

    def with_rates_of(self, sample: Block) -> "_Resolver":
        """With the cardinality that the sample shows, so that no block finds another."""
        if (content := sample.read()) is None:
            return self
        return replace(self, rates=resolve(self._task(content, [])).multiplicity.rates)

    def __call__(self, content: Content) -> Part:
        task = self._task(content, notes := list[str]())
        decision = with_seed_verdicts(resolve_task(self.job, task, self.rules, silent, notes)[0])
        table = result_frame(decision, clusters=True) if self.clusters else None
        return Part(decided_frame(decision), table, notes)

    def _task(self, content: Content, notes: list[str]) -> Task:
        sides, _ = as_chosen(content.kbs, self.job.options, self.settings, notes)
        for name, given in self.seeds:
            check_labels(name, given, sides)
        given = pl.concat([NO_SEEDS, *(own for _, own in self.seeds)], how="diagonal")
        return seeded(Task(*sides, self.settings, among=content.iris, rates=self.rates), given)


def _seeds(
    files: Sequence[tuple[str, pl.DataFrame]],
    outlines: list[KnowledgeBase],
    blocks: Blocks,
    notes: list[str],
) -> tuple[tuple[Ints, Ints], list[tuple[str, pl.DataFrame]]]:
    """The numbers of the nodes that seeds join, and each file's seeds as IRIs."""
    seeds, ends = [], [np.zeros((2, 0), np.int32)]
    for name, stated in files:
        names = pl.concat([stated["left"], stated["right"]])
        nodes = [blocks.found(side, names) for side in range(len(blocks.wholes))]
        kbs = [
            replace(kb, entities=own.select("iri")) if own.height else kb
            for kb, own in zip(outlines, nodes, strict=True)
        ]
        seeds.append((name, given := oriented_seeds(name, stated, (kbs[0], kbs[-1]), notes)))
        same = given.filter("same")
        ids = np.array([kbs[0].ids(same["left"]), kbs[-1].ids(same["right"])])
        one, other = ids[:, ids.min(0) >= 0]
        ends.append(np.array([nodes[0]["number"].gather(one), nodes[-1]["number"].gather(other)]))
    one, other = np.concatenate(ends, axis=1)
    return (one, other), seeds
