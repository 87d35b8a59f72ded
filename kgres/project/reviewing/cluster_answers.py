"""The answers that an action on a cluster comes to."""

import numpy as np

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Bools, Ints, components, split_keys
from kgres.errors import InputError
from kgres.project.state.snapshot import Snapshot
from kgres.store.log import OWNER

Said = list[tuple[int, int, str]]
"""Pairs of entities, each with its answer."""
# One action is one screen in the log, which is read whole at each change.
MAX_ANSWERS = 20_000


def confirming(snapshot: Snapshot, members: Ints) -> Said:
    """The fewest "same" answers that bind all these entities into one cluster."""
    bound = _clusters(snapshot).bound
    first, *others = np.sort(members[np.unique(bound[members], return_index=True)[1]]).tolist()
    against = _stated(snapshot, members, members, same=False)
    return _tidy([(*pair, "same") for pair in [*((first, other) for other in others), *against]])


def splitting(snapshot: Snapshot, members: Ints, chosen: Ints) -> Said:
    """The answers that split the `chosen` members off their cluster, as a cluster of their own."""
    if not len(rest := np.setdiff1d(members, chosen)):
        raise InputError("All records are chosen, so none would be left. Choose fewer.")
    first, *others = chosen.tolist()
    # The "same" answers come first, by which the log tells the chosen from the rest.
    said = [(first, other, "same") for other in others]
    said += [(first, other, "different") for other in rest.tolist()]
    said += [(*pair, "different") for pair in _stated(snapshot, chosen, rest, same=True)]
    return _tidy(said + _rebinding(snapshot, rest))


def taking_out(snapshot: Snapshot, members: Ints, chosen: Ints) -> Said:
    """The answers that set each of the `chosen` apart from all other members."""
    if len(members) == 1:
        raise InputError("The record is alone in its cluster already.")
    if len(chosen) * len(members) > MAX_ANSWERS:
        raise InputError("That is too many at once. Take out fewer, or split them off together.")
    pairs = ((one, other) for one in chosen.tolist() for other in members.tolist())
    said = [(one, other, "different") for one, other in pairs if one != other]
    return _tidy(said + _rebinding(snapshot, np.setdiff1d(members, chosen)))


def merging(snapshot: Snapshot, ours: Ints, theirs: Ints) -> Said:
    """The answers that merge two clusters, and overrule all that kept them apart.

    The owner's own "different" is only withdrawn: "same" in its place would confirm the cluster.
    """
    joining = sorted((int(ours[0]), int(theirs[0])))
    said = [(joining[0], joining[1], "same")]
    for one, other in _stated(snapshot, ours, theirs, same=False):
        key = one << 32 | other
        workers = {entry.worker for entry in snapshot.votes.by_key.get(key, ())}
        own = workers == {OWNER} and key not in snapshot.task.apart
        own = own and not any(end in snapshot.unmatched.answers[0] for end in (one, other))
        if [one, other] != joining:
            said.append((one, other, "withdrawn" if own else "same"))
    return said


def holding(tried: Snapshot, parts: list[Ints]) -> Said:
    """The next holds that make each of the `parts` one cluster; none once they are.

    Strangers are held out first, since that can break a part into pieces.
    """
    clusters = _clusters(tried)
    labels, (one, other) = clusters.labels, clusters.pairs.ends
    part = np.full(len(labels), -1)
    for number, own in enumerate(parts):
        part[own] = number
    free = ~np.isin(clusters.pairs.keys, np.r_[clusters.stated.keys, tried.votes.holds.keys])
    crossing = free & (part[one] != part[other]) & (labels[one] == labels[other])
    if crossing.any():
        ends = one[crossing].tolist(), other[crossing].tolist()
        return [(a, b, "apart") for a, b in zip(*ends, strict=True)]
    said: Said = []
    for own in filter(len, parts):
        first, *others = np.sort(own[np.unique(labels[own], return_index=True)[1]]).tolist()
        # Where an answer or a rule stands against a hold, only an answer outranks it.
        for piece in others:
            key = first << 32 | piece
            failed = key in tried.votes.holds.keys or key in clusters.stated.keys
            said.append((first, piece, "same" if failed else "together"))
    return said


def _rebinding(snapshot: Snapshot, rest: Ints) -> Said:
    """The "same" answers for those of the `rest` that answers had bound through the others."""
    clusters = _clusters(snapshot)
    inner = np.array(_stated(snapshot, rest, rest, same=True), np.int64).reshape(-1, 2)
    piece = components(len(clusters.bound), inner[:, 0], inner[:, 1])[rest]
    firsts: dict[int, int] = {}
    said = []
    for entity in np.sort(rest[np.unique(piece, return_index=True)[1]]).tolist():
        if (first := firsts.setdefault(int(clusters.bound[entity]), entity)) != entity:
            said.append((first, entity, "same"))
    return said


def _stated(snapshot: Snapshot, ours: Ints, theirs: Ints, same: bool) -> list[tuple[int, int]]:
    """The pairs between the two sets that answers or seeds call the same, or else different."""
    stated = _clusters(snapshot).stated
    one, other = split_keys(stated.keys[stated.same == same])
    across: Bools = np.isin(one, ours) & np.isin(other, theirs)
    across |= np.isin(one, theirs) & np.isin(other, ours)
    return list(zip(one[across].tolist(), other[across].tolist(), strict=True))


def _clusters(snapshot: Snapshot) -> Clusters:
    assert isinstance(snapshot.resolution, Clusters)
    return snapshot.resolution


def _tidy(said: Said) -> Said:
    return list(dict.fromkeys((min(a, b), max(a, b), answer) for a, b, answer in said))
