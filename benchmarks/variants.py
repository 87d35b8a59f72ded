"""Further tasks, derived from a set.

The reported ones are those that its task.json allows: `@10%` and `@0%` keep that share of the
matches, `@small` keeps a fiftieth of the left KB against the whole right one, and `+seeds` gives
half the gold as seeds. The fit also learns from tasks that are drawn at random.
"""

import zlib
from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.sets import Run, family_of
from kgres.compute.arrays import components, distinct, pair_keys, split_keys
from kgres.kb.auxiliary import described
from kgres.kb.names import name_entities
from kgres.kb.sources import named_by_source, part_of
from kgres.scoring.task import Task

ALLOWED_BY = {"@10%": "thinned", "@0%": "thinned", "@small": "extracted", "+seeds": "seeded"}
SMALL_SHARE = 0.02
# What random tasks are drawn from.
SHARES = (0, 0.03, 0.1, 0.3, 0.6, 1, 1, 1)
SIZES = (12, 40, 150, 500, 1_500, 5_000, 5_000, 12_000)


def random_of(name):
    return np.random.default_rng(zlib.crc32(name.encode()))


def reported(run, about):
    """The set itself, and the variants that it allows."""
    yield run
    for variant in (v for v, mark in ALLOWED_BY.items() if about.get(mark)):
        random = random_of(run.name + variant)
        if variant == "+seeds":
            found = seeded(run, 0.5, random)
        elif variant == "@small":
            found = sampled(run, 0, SMALL_SHARE, random)
        else:
            found = thinned(run, int(variant[1:-1]) / 100, random)
        yield replace(found, name=run.name + variant, kind=variant)


def drawn(run, number):
    """A task of another size, overlap and balance, perhaps with fewer columns or with hints."""
    name = f"{run.name}#{number}"
    random, size = random_of(name), len(run.task.left) + len(run.task.right)
    share = random.choice(SHARES)
    run = thinned(shrunk(run, random.choice(SIZES) / size, random), share, random)
    if random.random() < 0.25:
        run = sampled(run, random.integers(2), random.uniform(0.05, 0.5), random)
    if random.random() < 0.3:
        run = with_fewer_columns(run, random.choice([0, 0.5]), random)
    if random.random() < 0.1:
        run = seeded(run, random.uniform(0, 0.3), random)
    if random.random() < 0.1:
        several = tuple(len(set(end)) < 0.95 * len(end) for end in run.gold)
        cardinality = (("1:1", "n:1"), ("1:n", "n:m"))[several[0]][several[1]]
        settings = replace(run.task.settings, cardinality=cardinality)
        run = replace(run, task=replace(run.task, settings=settings))
    run = swapped(run) if random.random() < 0.5 else run
    return replace(run, name=name, kind=f"drawn {share:.0%}")


def thinned(run, share, random):
    """Matches that share an entity stay or go together; those that go lose one side's entities."""
    groups, size = _groups(run)
    stays, loser = random.random(size) < share, random.integers(2, size=size)
    matched = [np.isin(np.arange(len(g)), end) for g, end in zip(groups, run.gold, strict=True)]
    kept = [~matched[s] | stays[groups[s]] | (loser[groups[s]] != s) for s in (0, 1)]
    return run if share == 1 else _only(run, kept)


def shrunk(run, share, random):
    """A share of both KBs, in which as many entities have a match as before."""
    groups, size = _groups(run)
    stays = random.random(size) < share
    kept = [_with_needed(run, side, stays[groups[side]]) for side in (0, 1)]
    return run if share >= 1 else _only(run, kept)


def sampled(run, side, share, random):
    kept = [np.ones(len(known), bool) for known in run.known]
    kept[side] = _with_needed(run, side, random.random(len(kept[side])) < share)
    return _only(run, kept)


def seeded(run, share, random):
    given = (random.random(run.matches) < share) & (np.minimum(*run.gold) >= 0)
    seeds = distinct(np.r_[run.task.seeds, pair_keys(*run.gold)[given]])
    return replace(run, task=replace(run.task, seeds=seeds))


def swapped(run):
    task = run.task
    turned = {"1:n": "n:1", "n:1": "1:n"}.get(task.settings.cardinality, task.settings.cardinality)
    seeds = distinct(pair_keys(*split_keys(task.seeds)[::-1]))
    task = Task(task.right, task.left, replace(task.settings, cardinality=turned), seeds)
    return replace(run, task=task, gold=run.gold[::-1], known=run.known[::-1])


def with_fewer_columns(run, share, random):
    """The names stay, and this share of the other properties."""
    kbs = []
    for kb in (run.task.left, run.task.right):
        kept = [*np.flatnonzero(random.random(len(kb.predicates)) < share), *kb.name_predicates]
        stays = pl.col("predicate").is_in(kept if kb.name_predicates or share else [])
        attributes = kb.attributes.filter(stays) if kb.name_predicates else kb.attributes
        kbs.append(replace(kb, attributes=attributes, relationships=kb.relationships.filter(stays)))
    return replace(run, task=replace(run.task, left=kbs[0], right=kbs[1]))


def with_numbered_columns(run):
    """Every property is called c1, c2 and so on, so that only its values tell what it is."""
    kbs = []
    for kb in (run.task.left, run.task.right):
        predicates = tuple(f"https://example.org/c{n + 1:02}" for n in range(len(kb.predicates)))
        names, naming = name_entities(kb.entities["iri"], predicates, kb.attributes)
        entities = kb.entities.with_columns(name=names)
        kbs.append(replace(kb, predicates=predicates, entities=entities, name_predicates=naming))
    return replace(run, task=replace(run.task, left=kbs[0], right=kbs[1]))


def split_in_two(name, kb, sources, cluster, number):
    """A linking task from a set of duplicates: two of its sources, or two parts of its rows."""
    random, kb = random_of(f"{name}/{number}"), named_by_source(kb)
    if sources.max():
        side = random.permutation(sources.max() + 1)[sources]
        side = np.where(side == 2, random.choice([1, 2]), side)
    else:
        side = (random.random(len(kb)) < 0.5).astype(int)
        # Mostly the left one is free of duplicates. Many-to-many takes the owner's word, and
        # without that it would teach the cut to distrust competition.
        if random.random() < 0.85:
            side, order = np.ones(len(kb), int), random.permutation(len(kb))
            side[order[np.unique(cluster[order], return_index=True)[1]]] = 0
    (left, one), (right, other) = (part_of(kb, (side == s) & (cluster >= 0)) for s in (0, 1))
    ends = [pl.DataFrame({"cluster": cluster[ids]}).with_row_index() for ids in (one, other)]
    pairs = ends[0].join(ends[1], "cluster", maintain_order="left_right")
    gold = tuple(pairs[end].to_numpy().astype(np.int32) for end in ("index", "index_right"))
    known = np.ones(len(left), bool), np.ones(len(right), bool)
    return Run(f"{name}/{number}", family_of(name), "split", Task(left, right), gold, known, True)


def _groups(run):
    """Per side and entity: a number that it shares with its matches; and the highest."""
    first, size = len(run.known[0]), sum(map(len, run.known))
    present = np.minimum(*run.gold) >= 0
    labels = components(size, run.gold[0][present], run.gold[1][present] + first)
    return np.split(labels, [first]), size


def _with_needed(run, side, chosen):
    """The chosen among the entities to be linked, and the other nodes that these point to."""
    kb = (run.task.left, run.task.right)[side]
    main = run.task.wanted[side] & described(kb)
    main[run.gold[side][run.gold[side] >= 0]] = True
    kept, (subject, _, target) = chosen & main, (end.to_numpy() for end in kb.relationships)
    while (reached := kept[subject] & ~kept[target] & ~main[target]).any():
        kept[target[reached]] = True
    return kept


def _only(run, kept):
    kbs, ids = [], []
    for kb, held in zip((run.task.left, run.task.right), kept, strict=True):
        edges = kb.relationships.filter(held[kb.relationships["object"].to_numpy()])
        kbs.append(part_of(replace(kb, relationships=edges), held)[0])
        ids.append(np.r_[np.where(held, np.cumsum(held) - 1, -1), -1])

    def renumbered(ends):
        left, right = (new[end] for new, end in zip(ids, ends, strict=True))
        return left[(left >= 0) & (right >= 0)], right[(left >= 0) & (right >= 0)]

    seeds = pair_keys(*renumbered(split_keys(run.task.seeds)))
    known = tuple(flags[held] for flags, held in zip(run.known, kept, strict=True))
    task = Task(*kbs, run.task.settings, seeds)
    return replace(run, task=task, gold=renumbered(run.gold), known=known)
