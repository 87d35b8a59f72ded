"""Each node's nearest nodes of the other KB, found by reading that KB's index a shard at a time.

It finds what `search.nearest` would find with both KBs in memory. A shard is the index of a few
partitions, with its tokens weighted by their counts in the whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, vstack

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, batches, distinct, positions
from kgres.compute.kernels import kernel
from kgres.ergraph.surroundings import MAX_TOKENS
from kgres.large.files import load, save
from kgres.large.index import introduce, stored_tokens, write_index, write_matched
from kgres.large.spill import Partition
from kgres.large.store import Store
from kgres.large.sweep import Sweep
from kgres.similarity.literals import idf

# What each view counts for: an entity's words and ids, the 3-grams of its names, its neighbours'
# names, and its neighbours' known matches.
WEIGHTS = {"words": 1.0, "grams": 0.7, "around": 0.6, "matched": 0.8}
# The memory that weighing or searching takes for each token of a shard, as a cost.
TOKEN_BYTES = 30
# Nodes that search at one time.
ASKERS = 50_000

_ROWS = "starts", "tokens", "weights"
_INDEX = "index starts", "index nodes", "index weights"


@dataclass(frozen=True)
class Shard:
    partitions: tuple[Partition, ...]

    @property
    def side(self) -> int:
        return self.partitions[0].side

    @property
    def nodes(self) -> range:
        return range(self.partitions[0].nodes.start, self.partitions[-1].nodes.stop)

    @property
    def file(self) -> Path:
        return self.partitions[0].beside(".shard")


def indexed(store: Store, sweep: Sweep) -> list[Shard]:
    """Index all partitions, and join them to shards that each take about as much as one."""
    shards = []
    for side in range(2 - store.within):
        own = store.of_side(side)
        related = [partition for partition in own if partition.has_edges]
        list(sweep(introduce, related, store, share=0.05))
        tokens = np.array(list(sweep(write_index, own, store, share=0.15)))
        shards += [Shard(tuple(own[run])) for run in batches(tokens * TOKEN_BYTES, store.size)]
    list(sweep(_weigh, shards, store, share=0.05))
    return shards


def reindex(store: Store, shards: Sequence[Shard], sweep: Sweep) -> None:
    """Take the matches that are known by now into the index."""
    list(sweep(write_matched, store.partitions, store))
    list(sweep(_weigh, shards, store, share=0.05))


def askers(shards: Sequence[Shard], least: int = 1) -> list[tuple[Shard, range]]:
    """The nodes of these shards, in at `least` so many runs that each search at one time."""
    step = min(ASKERS, sum(len(shard.nodes) for shard in shards) // least + 1)
    return [(s, s.nodes[at : at + step]) for s in shards for at in range(0, len(s.nodes), step)]


def nearest(
    targets: Sequence[Shard],
    count: int,
    budget: int,
    shard: Shard,
    nodes: range,
    searching: Bools | None = None,
) -> tuple[Ints, Floats]:
    """A row for each of the `nodes`: its `count` nearest, the best first, and their cosines.

    Where it has fewer, or is not `searching`, the cosine is 0.
    """
    own, start = load(shard.file), nodes.start - shard.nodes.start
    starts = own["starts"][start : start + len(nodes) + 1].astype(np.int64)
    cells, width = np.s_[starts[0] : starts[-1]], len(own["keys"])
    content = np.array(own["weights"][cells]), np.array(own["tokens"][cells]), starts - starts[0]
    rows = csr_array(content, (len(nodes), width))
    rows = rows if searching is None else sparse.only_rows(rows, searching)
    whole, rare = sparse.arrays(rows), sparse.arrays(_rarest(rows, own["holders"], budget))
    listed = np.full((len(nodes), 2 * count), -1, np.int32)
    shared, cosine = np.zeros((2, *listed.shape), np.float32)
    for target in targets:
        other, first = load(target.file), target.nodes.start
        column = positions(other["keys"], own["keys"]).astype(np.int32)
        vectors, index = ((other[a], other[b], other[c]) for a, b, c in (_ROWS, _INDEX))
        work = np.zeros(len(target.nodes), np.float32), np.empty(len(target.nodes) + 1, np.uint32)
        _shortlist(*rare, column, *index, nodes.start, first, *work, listed, shared, cosine)
        dense = np.zeros(len(other["keys"]) + 1, np.float32)  # The last is for the tokens it lacks.
        _cosines(*whole, column, *vectors, first, dense, listed, cosine)
    best = np.argsort(-cosine, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(listed, best, 1), np.take_along_axis(cosine, best, 1)


def _weigh(store: Store, shard: Shard) -> None:
    """Write the shard's unit vectors, and their inverted index, less the tokens that find nothing.

    A weight is the root of the IDF, so that a shared token adds its IDF to a dot product. With the
    square of it, one mistyped word would outweigh all the others.
    """
    parts = list(map(stored_tokens, shard.partitions))
    keys = distinct(np.concatenate([own["keys"] for part in parts for own in part]))
    counts = np.zeros((2, len(keys)), np.int64)
    for partition, other in ((p, own) for p in store.partitions for own in stored_tokens(p)):
        at = positions(keys, other["keys"])
        counts[partition.side, at[at >= 0]] += other["counts"][at >= 0]
    weights, holders = np.sqrt(idf(counts.sum(0), len(store))), counts[store.other(shard.side)]
    shared, found = holders > store.within, []
    for part in parts:
        views = []
        for own, name in ((own, name) for own in part for name in WEIGHTS if name in own):
            tokens = keys.searchsorted(own["keys"]).astype(np.int32)[own[name]]
            starts = np.array(own[f"{name} starts"])
            view = csr_array((weights[tokens], tokens, starts), (len(starts) - 1, len(keys)))
            views.append(WEIGHTS[name] * sparse.unit_rows(view))
        vectors = sparse.unit_rows(sum(views[1:], views[0]))[:, shared]
        found.append(sparse.strongest(vectors.sorted_indices(), MAX_TOKENS))
    rows = vstack(found, "csr")
    arrays = zip(_ROWS + _INDEX, sparse.arrays(rows) + sparse.arrays(rows.T.tocsr()), strict=True)
    save(shard.file, keys=keys[shared], holders=holders[shared], **dict(arrays))


def _rarest(rows: sparse.Matrix, holders: Ints, budget: int) -> sparse.Matrix:
    """Each row's rarest tokens, which together have no more holders than the `budget`."""
    rows = sparse.scale_columns(rows, holders <= budget).copy()
    rows.eliminate_zeros()
    row, cost = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr)), holders[rows.indices]
    order = np.argsort(row * (budget + 1) + cost, kind="stable")
    spent = np.r_[0, np.cumsum(cost[order])]
    rows.data[order[spent[1:] - spent[rows.indptr[row]] > budget]] = 0
    rows.eliminate_zeros()
    return rows


@kernel
def _shortlist(
    starts: Ints,
    tokens: Ints,
    weights: Floats,
    column: Ints,
    index_starts: Ints,
    holders: Ints,
    holder_weights: Floats,
    first: int,
    other_first: int,
    score: Floats,
    touched: Ints,
    listed: Ints,
    shared: Floats,
    cosine: Floats,
) -> None:
    """Let one shard's nodes into the shortlists. `column` has each token's place there, or -1."""
    last = listed.shape[1] - 1
    for row in range(len(listed)):
        found = 0
        for at in range(starts[row], starts[row + 1]):
            token = column[tokens[at]]
            if token >= 0:
                for cell in range(index_starts[token], index_starts[token + 1]):
                    touched[found] = holders[cell]
                    found += score[holders[cell]] == 0
                    score[holders[cell]] += weights[at] * holder_weights[cell]
        for nth in range(found):
            node, value, place = other_first + touched[nth], score[touched[nth]], last + 1
            score[touched[nth]] = 0
            # Of equals the first wins, however the nodes are cut into shards.
            while place > 0 and value >= shared[row, place - 1] and node != first + row:
                if value == shared[row, place - 1] and node > listed[row, place - 1]:
                    break
                place -= 1
            if place <= last:
                for moved in range(last, place, -1):
                    listed[row, moved] = listed[row, moved - 1]
                    shared[row, moved] = shared[row, moved - 1]
                    cosine[row, moved] = cosine[row, moved - 1]
                listed[row, place], shared[row, place] = node, value


@kernel
def _cosines(
    starts: Ints,
    tokens: Ints,
    weights: Floats,
    column: Ints,
    other_starts: Ints,
    other_tokens: Ints,
    other_weights: Floats,
    other_first: int,
    dense: Floats,
    listed: Ints,
    cosine: Floats,
) -> None:
    """Give the listed nodes of the latest shard their cosines, by all tokens."""
    for row in range(len(listed)):
        spread = False
        for place in range(listed.shape[1]):
            other, total = listed[row, place] - other_first, 0.0
            if other >= 0:
                if not spread:
                    spread = True
                    for at in range(starts[row], starts[row + 1]):
                        dense[column[tokens[at]]] = weights[at]
                for cell in range(other_starts[other], other_starts[other + 1]):
                    total += dense[other_tokens[cell]] * other_weights[cell]
                cosine[row, place] = total
        if spread:
            for at in range(starts[row], starts[row + 1]):
                dense[column[tokens[at]]] = 0
