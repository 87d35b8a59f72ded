"""Questions about unlinked entities that are not in doubt, since many matches may be missing.

The scorer may be sure that nothing matches only because it cannot read the two sides. One answer
of "same" then gives it a start, and several of "different" are evidence that it was right.
"""

import numpy as np

from kgres.compute.arrays import Bools, Ints, is_best, pair_keys, split_keys
from kgres.scoring.estimates import estimate, open_entities
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.stopping import MIN_CHECKED, are_few


def probes(task: Task, resolution: Resolution, count: int, asked: Ints) -> Ints:
    """The keys of up to `count` pairs: one for each unlinked entity that has had no question.

    It is the entity's best candidate, or for want of one an unlinked entity of the other KB.
    """
    side, waiting = open_entities(resolution)
    waiting[split_keys(asked)[side]] = False
    if not count or not waiting.any() or _enough_is_known(task, resolution):
        return asked[:0]
    entity, partner = resolution.pairs.ends[side], resolution.pairs.ends[1 - side]
    free = resolution.in_scope & np.isnan(resolution.fixed) & waiting[entity]
    rows = np.flatnonzero(free & is_best(entity, np.where(free, resolution.score, -np.inf)))
    rows = rows[np.lexsort((-resolution.score[rows], -resolution.probability[rows]))]
    waiting[entity[resolution.in_scope]] = False
    others = resolution.population.wanted[1 - side].copy()
    others[partner[resolution.linked]] = False
    own, theirs = np.flatnonzero(waiting)[:count], np.flatnonzero(others)[:count]
    ends = own[: len(theirs)], theirs[: len(own)]
    blind = pair_keys(ends[side], ends[1 - side])
    keys: Ints = np.r_[resolution.pairs.keys[rows], blind][:count]
    return keys


def drawn_unlinked(
    task: Task, resolution: Resolution, usable: Bools, count: int, asked: Ints
) -> list[int]:
    """The rows of the best candidates of some unlinked entities, which are drawn at random."""
    side, waiting = open_entities(resolution)
    if are_few(waiting.sum(), int(resolution.linked.sum())):
        return []
    waiting[split_keys(asked)[side]] = False
    entity = resolution.pairs.ends[side]
    rows = np.flatnonzero(resolution.in_scope & waiting[entity])
    rows = rows[is_best(entity[rows], resolution.score[rows])]
    rows = rows[usable[rows]]
    drawn: list[int] = rows[np.argsort(task.draw(*resolution.pairs.ends_at(rows)))[:count]].tolist()
    return drawn


def _enough_is_known(task: Task, resolution: Resolution) -> bool:
    if resolution.checked < MIN_CHECKED:
        return False
    found = estimate(task, resolution)
    return are_few(round(found.missed_interval[1]), found.links)
