"""The questions that need no answer any more, since the owner's word has decided them."""

import numpy as np

from kgres.compute.arrays import Bools, Ints, components, positions, split_keys, unordered_keys
from kgres.crowd.truth import SAME, UNSURE
from kgres.project.asking.choices import Pair, has_one_match
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.snapshot import Snapshot


def is_final(snapshot: Snapshot, keys: Ints) -> Bools:
    """Per pair: is it decided by trusted answers, or by what follows from them?"""
    task, votes, unmatched = snapshot.task, snapshot.votes, snapshot.unmatched
    final = np.isin(
        keys, np.r_[votes.keys[votes.trusted], unmatched.keys[unmatched.probability == 0]]
    )
    same = votes.truth.verdict == SAME
    links, ends = split_keys(votes.keys[votes.trusted & same]), split_keys(keys)
    if task.within:
        bound = components(len(task.left), *links)
        apart = unordered_keys(
            *(bound[end] for end in split_keys(votes.keys[votes.trusted & ~same]))
        )
        one, other = bound[ends[0]], bound[ends[1]]
        final |= (one == other) | np.isin(unordered_keys(one, other), apart)
        return final
    for side in (0, 1):
        final |= np.isin(ends[side], links[side]) & has_one_match(task, side)
    return final


def closed_pairs(snapshot: Snapshot, pairs: list[Pair]) -> set[Pair]:
    """Those of these pairs that are final, or whose answer follows from those on other pairs."""
    keys = listed_keys(snapshot.task, pairs)
    present, keys = np.flatnonzero(keys >= 0), keys[keys >= 0]
    follows = (positions(snapshot.votes.keys, keys) < 0) & (snapshot.verdicts(keys) != UNSURE)
    return {pairs[at] for at in present[follows | is_final(snapshot, keys)].tolist()}
