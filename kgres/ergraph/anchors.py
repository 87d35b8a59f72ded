"""The first candidates, and the clear pairs among them from which all learning starts."""

from dataclasses import dataclass

import numpy as np

from kgres import sparse
from kgres.arrays import Bools, Floats, Ints, distinct, split_keys
from kgres.ergraph.candidates import nearest_pairs
from kgres.ergraph.describe import Descriptions
from kgres.partitions import Runner, split
from kgres.sparse import Matrix

# A pair is clear when its similarity times its lead over all rivals reaches this share of the
# same figure for the clearest pairs, and this much in any case.
CLEAR_SHARE = 0.3
MIN_CLARITY = 0.04


@dataclass(frozen=True, eq=False)
class Candidates:
    keys: Ints
    clear: Bools


def first_candidates(described: Descriptions, given: Ints, run: Runner) -> Candidates:
    """The nearest pairs in every view of the text, together with the `given` ones."""
    left, right = described.left.views, described.right.views
    views = [(left[view], right[view]) for view in ("name grams", "words", "grams") if view in left]
    if "around" in left:
        one, other = (sparse.unit_rows(side["words"] + side["around"]) for side in (left, right))
        views.append((one, other))
    keys = distinct(
        np.concatenate([given, described.same_iris, *(nearest_pairs(*view, run) for view in views)])
    )
    ends = split_keys(keys)
    similarity = np.concatenate(run(_mean_cosine, (views,), split(*ends)))
    lead = similarity - np.maximum(*(_best_rival(entity, similarity) for entity in ends))
    clarity = lead * similarity
    clearest = np.quantile(clarity[lead > 0], 0.95) if (lead > 0).any() else 0
    return Candidates(keys, clarity >= max(CLEAR_SHARE * clearest, MIN_CLARITY))


def _mean_cosine(views: list[tuple[Matrix, Matrix]], left: Ints, right: Ints) -> Floats:
    mean: Floats = np.mean([sparse.row_dots(*view, left, right) for view in views], axis=0)
    return mean


def _best_rival(entity: Ints, score: Floats) -> Floats:
    """For each pair, the highest score among its entity's other pairs, or 0."""
    best, second = np.zeros((2, entity.max(initial=0) + 1), score.dtype)
    np.maximum.at(best, entity, score)
    top = score >= best[entity]
    np.maximum.at(second, entity[~top], score[~top])
    alone = np.bincount(entity[top], minlength=len(best)) == 1
    rival: Floats = np.where(top & alone[entity], second[entity], best[entity])
    return rival
