"""Control pairs: two entities put together at random, so that the answer is "different".

They check a worker without the owner's help and without trust in the scorer. The log does not mark
them, so the pairing follows from the IRIs alone: a left entity's control is the right entity whose
hash comes next after its own. An update of the KBs then leaves most controls as they were.
"""

from hashlib import blake2b
from weakref import WeakKeyDictionary
from zlib import crc32

import numpy as np

from kgres.compute.arrays import Bools, Ints, pair_keys, positions, split_keys
from kgres.scoring.ranking import Scored
from kgres.scoring.task import Task

# One left entity in SPARSITY has a control. A match that the scorer overlooked is then taken for
# one less than 1 time in 400, and a trusted answer puts that right.
SPARSITY, MIN_ENTITIES = 4, 100
MAX_CONTROLS = 500  # At the default rate, enough for 5,000 answers by each worker.

_RINGS: "WeakKeyDictionary[Task, tuple[Ints, Ints]]" = WeakKeyDictionary()


def control_keys(task: Task, base: Scored) -> Ints:
    """The keys of some control pairs, in the order to ask them. None is a candidate."""
    wanted = np.flatnonzero(task.wanted[0])
    left = np.random.default_rng(0).permutation(wanted)[: SPARSITY * MAX_CONTROLS]
    right = _partners(task, base, left)
    keys = pair_keys(left[right >= 0], right[right >= 0])
    unrelated: Ints = keys[positions(base.pairs.keys, keys) < 0]
    return unrelated


def is_control(task: Task, base: Scored, keys: Ints) -> Bools:
    control = positions(base.pairs.keys, keys) < 0
    if control.any():
        left, right = split_keys(keys[control])
        control[control] = _partners(task, base, left) == right
    return control


def _partners(task: Task, base: Scored, left: Ints) -> Ints:
    """For each left entity, the right entity of its control pair, or -1 if it has none."""
    if task not in _RINGS:
        ids: Ints = np.flatnonzero(task.wanted[1])
        iris = task.right.entities.get_column("iri").gather(ids)
        hashes = np.array([crc32(iri.encode()) for iri in iris], np.int64)
        order = np.argsort(hashes, kind="stable")
        _RINGS[task] = hashes[order], ids[order]
    ring, ids = _RINGS[task]
    if len(ids) < MIN_ENTITIES:
        return np.full(len(left), -1)
    # Another hash than the ring's, or an IRI that both KBs use would be paired with itself.
    iris = task.left.entities.get_column("iri").gather(left)
    digests = [blake2b(iri.encode(), digest_size=4).digest() for iri in iris]
    hashes = np.array([int.from_bytes(digest) for digest in digests], np.int64)
    right = np.where(hashes % SPARSITY == 0, ids[np.searchsorted(ring, hashes) % len(ids)], -1)
    if task.within:  # Two random members of large clusters are too often of the same one.
        links = np.concatenate(base.pairs.ends_at(np.flatnonzero(base.linked)))
        crowded = np.bincount(links, minlength=len(task.left)) > SPARSITY
        right[(right <= left) | crowded[left] & crowded[right]] = -1
    return right
