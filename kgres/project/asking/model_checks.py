"""The questions by which people check a language model."""

import numpy as np

from kgres.compute.arrays import Ints, split_keys
from kgres.crowd.models import Kind
from kgres.crowd.truth import UNSURE
from kgres.project.state.snapshot import Snapshot
from kgres.stopping import MODEL_SAMPLE

# An unsure "different" is worth a person's time while the pair is this likely.
MIN_DOUBT = 0.2


def model_sample(snapshot: Snapshot) -> Ints:
    """A random sample of what models decided: their links, and the links that they took away.

    The draw is fixed, so answers do not change it. Further decisions bring further pairs into it.
    """
    models = snapshot.models
    keys = models.keys[(models.says_same | models.overrules)]
    keys = keys[~np.isin(keys, np.r_[snapshot.task.known, snapshot.decision.ruled])]
    return keys[np.argsort(snapshot.task.draw(*split_keys(keys)))[:MODEL_SAMPLE]]


def unchecked_sample(snapshot: Snapshot) -> Ints:
    return _unasked(snapshot, model_sample(snapshot))


def model_questions(snapshot: Snapshot) -> Ints:
    """The keys to ask people first: the sample, then what models were unsure of."""
    models, sample = snapshot.models, unchecked_sample(snapshot)
    unsure = (models.kind == Kind.UNSURE_SAME) | (
        (models.kind == Kind.UNSURE_DIFFERENT) & (models.probability >= MIN_DOUBT)
    )
    rows = np.flatnonzero(unsure & ~np.isin(models.keys, sample))
    rows = rows[np.argsort(abs(models.probability[rows] - 0.5), kind="stable")]
    keys: Ints = np.r_[sample, _unasked(snapshot, models.keys[rows])]
    return keys


def _unasked(snapshot: Snapshot, keys: Ints) -> Ints:
    models = snapshot.models
    keys = keys[np.isin(keys, models.keys[models.stands])]
    keys = keys[~np.isin(keys, np.r_[snapshot.votes.keys, snapshot.decision.ruled])]
    unasked: Ints = keys[snapshot.verdicts(keys) == UNSURE] if len(keys) else keys
    return unasked
