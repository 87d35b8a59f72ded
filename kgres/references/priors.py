"""What speaks for an option besides its name and its short paths."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kgres.compute.arrays import Bools, Floats, Ints

# A mean over few entities is pulled to the overall mean, as if this many more had shown it.
SMOOTHING = 5
# Enough steps to even out a neighbourhood, too few to even out a large graph.
DIFFUSION_STEPS = 48
DIFFUSION_SIGNALS = 32
# Even where every isolated entity has a fitting text, one of them may go unmentioned.
LEAST_UNMENTIONED = 0.01
COVER_ROUNDS = 12


def popularity(entity: Ints, share: Floats, settled: Bools, links: Ints) -> Floats:
    """How many references each option's entity can expect.

    That is the mean for entities with about as many links, plus its own settled references. So
    being well linked counts only in a KB where the well linked are named more often.
    """
    entities, at = np.unique(entity, return_inverse=True)
    mentions = np.bincount(at, share)
    band = np.ceil(np.log2(1 + links[entities])).astype(int)
    usual = (np.bincount(band, mentions) + SMOOTHING * mentions.mean()) / (
        np.bincount(band) + SMOOTHING
    )
    expected: Floats = (usual[band] + np.bincount(at, settled))[at]
    return expected


def nearness(size: int, heads: Ints, tails: Ints, sources: Ints, targets: Ints) -> Floats:
    """How far each pair lies in the same region of the graph, from -1 to 1; 0 if unconnected.

    Random signals spread along the edges until they vary only between regions. This is the
    correlation of a pair's signals: a cheap summary of the paths that are too long to list.
    """
    edges = sparse.csr_array((np.ones(len(heads), np.float32), (heads, tails)), shape=(size, size))
    edges = edges + edges.T
    degree = edges.sum(axis=1)
    step = sparse.diags_array(0.5 / (degree + 1)) @ edges + sparse.eye_array(size, dtype="f") / 2
    signals = np.random.default_rng(0).standard_normal((size, DIFFUSION_SIGNALS), np.float32)
    signals /= np.sqrt(degree + 1)[:, None]
    for _ in range(DIFFUSION_STEPS):
        signals = step @ signals
    signals -= np.einsum("i,ij->j", degree, signals) / max(degree.sum(), 1)
    signals /= np.maximum(np.linalg.norm(signals, axis=1, keepdims=True), np.finfo("f").tiny)
    _, component = connected_components(edges, directed=False)
    alike = np.einsum("ij,ij->i", signals[sources], signals[targets]).astype(np.float64)
    return np.where(component[sources] == component[targets], alike, 0.0)


def cover(score: Floats, choice: Ints, entity: Ints, isolated: Bools, unmentioned: float) -> Floats:
    """Raise the scores of isolated entities that no other reference is likely to take.

    An entity with no relationships is often in the KB only because a text names it. Outcomes that
    leave one without a reference count `unmentioned` times as much. Belief propagation between
    choices and entities then finds the references that its rivals can best spare.
    """
    kept = 1 - max(unmentioned, LEAST_UNMENTIONED)
    pull = np.ones(len(score))
    for _ in range(COVER_ROUNDS):
        rivals = np.maximum(np.bincount(choice, score * pull)[choice] - score * pull, 0)
        missed = np.log(np.maximum(rivals / (score + rivals), 1e-9))
        by_no_other = np.exp(np.bincount(entity, missed)[entity] - missed)
        # The geometric mean with the last round damps oscillation.
        pull = np.sqrt(pull / (1 - kept * isolated * by_no_other))
    return score * pull
