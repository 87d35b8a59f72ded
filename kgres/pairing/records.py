"""Pair the records of a project's old KBs with those of the new ones.

Sides and tables are known by their content. Within a table, rows are paired if they are equal, then
if they are alike under one id, and then if they are alike under any and nothing else explains it.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Ints
from kgres.pairing.contents import GRAPH, Contents, together
from kgres.pairing.correspondence import (
    MIN_OVERLAP,
    NAME,
    Version,
    affinity,
    best_first,
    have_like_columns,
    parents_first,
    versions_of,
)
from kgres.pairing.rows import Partners, TablePair

# Rows are known by those that they point to, so each round may pair some more.
MAX_ROUNDS = 3

Tables = tuple[Version, Version]


@dataclass(frozen=True, eq=False)
class Pairing:
    partner: Ints
    """Per old record: the new one that it is, or -1."""
    unsure: Bools
    """The old records without a partner of which it cannot be told that they are gone."""
    swapped: bool
    """Whether the left KB has become the right one."""
    successors: dict[tuple[int, str], str]
    """By the side and the name of an old table: the name of the table that it has become."""


def pair_records(old: Contents, new: Contents) -> Pairing:
    """If the new records are all of one side, any old one may be among them."""
    contents, by_side = together([old, new]), new.records["side"].n_unique() > 1
    is_old, digests = np.arange(len(contents)) < len(old), contents.digests()
    olds, news = (
        versions_of(contents, np.flatnonzero(own), digests, by_side) for own in (is_old, ~is_old)
    )
    scores = {(one, other): affinity(one, other) for one in olds for other in news}
    swapped = by_side and _fit(scores, crossed=True) > _fit(scores, crossed=False) + NAME
    if by_side:
        scores = {(a, b): s for (a, b), s in scores.items() if (a.side != b.side) == swapped}
    depth, unsure = parents_first(olds, len(contents)), np.zeros(len(contents), bool)
    possible = list(scores)
    while True:
        partners = Partners(contents, is_old, digests)
        certain, likely = _corresponding(scores)
        pairs = {tables: TablePair(*tables, partners) for tables in (*certain, *likely)}
        _pair_rows(sorted(pairs.values(), key=lambda pair: (pair.old.absent, depth[pair.old])))
        # A table under another name may be another source, which has some of the same things.
        others = [tables for tables in likely if 2 * pairs[tables].evident < pairs[tables].size]
        for tables in others:
            del scores[tables]
            unsure[tables[0].rows] |= 2 * pairs[tables].paired >= pairs[tables].size
        if not any(pairs[tables].paired for tables in others):
            break
    accepted = [tables for tables in pairs if tables not in others]
    successors = {(one.side, one.name): other.name for one, other in reversed(accepted)}
    # A row may move to another sheet. A table that is gone, though, hands nothing to a stranger.
    for one, other in possible:
        has_stayed = (one.side, one.name) in successors and GRAPH not in (one.name, other.name)
        if has_stayed and (one, other) not in accepted and have_like_columns(one, other):
            TablePair(one, other, partners).pair_moved()
    # Where most of a table has both gone and come, something else may have happened to it.
    for one, other in certain:
        known = max((partners.of[own.rows] >= 0).mean() for own in (one, other))
        unsure[one.rows] |= known < 0.5
    for side in {one.side for one in olds}:
        rows = np.concatenate([one.rows for one in olds if one.side == side])
        unsure[rows] |= (partners.of[rows] < 0).all()
    partner = partners.of[: len(old)]
    unsure = (unsure | partners.unsure & ~partners.refuted)[: len(old)] & (partner < 0)
    return Pairing(np.where(partner < 0, -1, partner - len(old)), unsure, swapped, successors)


def _fit(scores: dict[Tables, tuple[float, float]], crossed: bool) -> float:
    """How well the tables correspond if the sides have changed places, or have not."""
    scored = (
        (score, one, other)
        for (one, other), (score, _) in scores.items()
        if (one.side != other.side) == crossed and not one.absent
    )
    return sum(scores[tables][0] for tables in best_first(scored))


def _corresponding(scores: dict[Tables, tuple[float, float]]) -> tuple[list[Tables], list[Tables]]:
    """The pairs of an old and a new table: those that are certain, and those that have to prove it.

    Certain are two of one name, and two that have no other to choose.
    """
    present = [(one, other) for one, other in scores if not one.absent]
    choices = defaultdict[Version, int](int)
    for tables in present:
        for table in tables:
            choices[table] += GRAPH not in (tables[0].name, tables[1].name)

    def is_certain(one: Version, other: Version) -> bool:
        if GRAPH in (one.name, other.name):
            return one.name == other.name
        return one.name == other.name or choices[one] == choices[other] == 1

    plausible = [t for t in scores if is_certain(*t) or scores[t][1] >= MIN_OVERLAP]
    first = best_first((scores[t][0], *t) for t in plausible if not t[0].absent)
    certain = [tables for tables in first if is_certain(*tables)]
    likely = [tables for tables in first if tables not in certain]
    # Absent rows return to their table. And a table may be split or joined, or come back whole.
    became = {(one.side, one.name): other for one, other in first}
    taken = {table for tables in first for table in tables}
    for one, other in scores:
        if one.absent and became.get((one.side, one.name)) is other:
            certain.append((one, other))
        elif (one, other) in plausible and (other not in taken or not (one in taken or one.absent)):
            (certain if one.absent and one.name == other.name else likely).append((one, other))
    return certain, likely


def _pair_rows(pairs: list[TablePair]) -> None:
    """No row is taken for an edited one before all equal rows have their partners."""
    for pair in pairs:
        pair.pair_equal()
        pair.pair_twins()
    related = any(pair.old.edges.height for pair in pairs)
    for _ in range(MAX_ROUNDS if related else 1):
        before = sum(pair.paired for pair in pairs)
        for pair in pairs:
            if related:
                pair.pair_equal()
                pair.pair_twins()
            pair.pair_edited()
        if sum(pair.paired for pair in pairs) == before:
            break
    for pair in pairs if related else ():
        pair.pair_equal()
        pair.pair_twins(finally_=True)
