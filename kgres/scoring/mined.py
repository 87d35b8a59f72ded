"""Mine linking rules from a resolution's sure pairs."""

from typing import Any

import numpy as np

from kgres.compute.arrays import Bools, Ints, components
from kgres.rules.mining import mine
from kgres.rules.model import Rule
from kgres.scoring.ranking import Scored
from kgres.scoring.task import Task

# The retained pairs all look alike, so among them even "the same birthplace" seems a good rule.
# Each link therefore also gives so many counter-examples, with the partners of other links.
CROSSINGS = 2
CONFIDENT = 0.95  # Links this sure are examples, and their rivals this unlikely counter-examples.
# Rules come out the same from a sample of the links, and mining stays quick.
MAX_EXAMPLES = 5_000


def mine_linking_rules(task: Task, resolution: Scored, usable: Bools, **options: Any) -> list[Rule]:
    """Learn linking rules from the answers, seeds and confident links among the `usable` pairs."""
    stated = usable & ~np.isnan(resolution.fixed)
    confident = np.flatnonzero(usable & (resolution.probability >= CONFIDENT))
    match = stated & (resolution.probability > 0.5)
    match[confident[:: len(confident) // MAX_EXAMPLES + 1]] = True
    left, right = (np.isin(entity, entity[match]) for entity in resolution.pairs.ends)
    rival = usable & (left | right) & (resolution.probability <= 1 - CONFIDENT)
    links, others = np.flatnonzero(match), np.flatnonzero((rival | stated) & ~match)
    return mine_from(task, resolution, links, others, **options)


def mine_from(
    task: Task, resolution: Scored, links: Ints, rivals: Ints, **options: Any
) -> list[Rule]:
    """Learn rules that fire on `links` and not on `rivals`, which are rows of the resolution.

    `options` are those of `mine`.
    """
    if not len(links):
        return []
    left, right = resolution.pairs.ends_at(links)
    random = np.random.default_rng(task.settings.seed)
    crossed = np.tile(left, CROSSINGS), random.permutation(np.tile(right, CROSSINGS))
    foreign = resolution.find(*crossed) < 0
    if task.within:
        cluster = components(
            len(task.left), *resolution.pairs.ends_at(resolution.linked.nonzero()[0])
        )
        foreign = cluster[crossed[0]] != cluster[crossed[1]]
    ends = [
        np.concatenate([linked, rival, other[foreign]])
        for linked, rival, other in zip(
            (left, right), resolution.pairs.ends_at(rivals), crossed, strict=True
        )
    ]
    if len(ends[0]) == len(links):  # with nothing to refute them, any rules would do
        return []
    one, other = (
        {iri: at for at, iri in enumerate(kb.predicates)} for kb in (task.left, task.right)
    )
    attributes, relationships = (
        [
            (one[a.left], ~other[a.right] if a.inverse else other[a.right])
            for a in aligned
            if a.left in one and a.right in other
        ]
        for aligned in (resolution.summary.attributes, resolution.summary.relationships)
    )
    match = np.arange(len(ends[0])) < len(links)
    return mine(
        task.left, task.right, ends[0], ends[1], match, attributes, relationships, **options
    )
