"""Name blank nodes after what surrounds them, so that their labels in a file do not matter."""

from hashlib import blake2b

import numpy as np
import polars as pl
from numpy.typing import NDArray

from kgres.reading.triples import Graph

Hashes = NDArray[np.uint64]

# Blank nodes that look alike up to this many steps away say the same, and become one node.
MAX_STEPS = 32


def name_blank_nodes(graph: Graph) -> pl.Series:
    """The graph's terms, with a hash of its neighbourhood in place of each blank node's label.

    This is colour refinement. A node keeps its colour as soon as no other has it, so its name
    survives most changes elsewhere in the KB.
    """
    blank = graph.terms.str.starts_with("_:").to_numpy()
    if not blank.any():
        return graph.terms
    links, literals = graph.links, graph.literals
    links = links.filter(blank[links["subject"].to_numpy()] | blank[links["object"].to_numpy()])
    literals = literals.filter(blank[literals["subject"].to_numpy()]).unique()
    subject, predicate, target = (column.to_numpy() for column in links.unique())
    owner, attribute = literals["subject"].to_numpy(), literals["predicate"].to_numpy()

    colour = np.zeros(len(blank), np.uint64)
    named = np.unique(np.concatenate([subject, predicate, target, attribute]))
    named = named[~blank[named]]
    colour[named] = _digests(graph.terms.gather(named))
    texts = literals.select(pl.concat_str("datatype", "language", "value", separator=" "))
    np.add.at(colour, owner, _mix(_mix(colour[attribute]) + _digests(texts.to_series())))

    node, neighbour = np.concatenate([subject, target]), np.concatenate([target, subject])
    edge = _mix(np.concatenate([colour[predicate], ~colour[predicate]]))
    unsettled, kinds = np.flatnonzero(blank), 0
    for _ in range(MAX_STEPS):
        wanted = np.isin(node, unsettled, kind="table")
        node, neighbour, edge = node[wanted], neighbour[wanted], edge[wanted]
        seen = _mix(colour)
        np.add.at(seen, node, _mix(edge + colour[neighbour]))
        _, kind, sizes = np.unique(seen[unsettled], return_inverse=True, return_counts=True)
        if len(sizes) == kinds:
            break
        colour[unsettled] = seen[unsettled]
        unsettled, kinds = unsettled[sizes[kind] > 1], int((sizes > 1).sum())

    at = np.flatnonzero(blank)
    labels = pl.Series([colour[at].astype(">u8").tobytes().hex(" ", 8)]).str.split(" ")[0]
    return graph.terms.clone().scatter(at, "_:" + labels)


def _digests(texts: pl.Series) -> Hashes:
    # The hash of polars changes between its versions, and answers may name a blank node.
    digests = (blake2b(text, digest_size=8).digest() for text in texts.cast(pl.Binary))
    return np.frombuffer(b"".join(digests), "<u8")


def _mix(values: Hashes) -> Hashes:
    """The finaliser of SplitMix64."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
