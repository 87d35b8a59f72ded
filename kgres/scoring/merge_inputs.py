"""The cut within one KB: how likely a merge is, by terms that mean the same in any task.

With any number of matches allowed, a pair has no rivals to lead. It is judged with the merge that
brings its two entities together: by what its pairs share and differ in (see `copies`), and by
where it stands among all merges of the task.
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.linkage import Tree
from kgres.ergraph.features import Evidence
from kgres.ergraph.graph import Pairs
from kgres.scoring.copies import habits_of, signs_of_copies
from kgres.scoring.cut_inputs import AMONG_RIVALS, objection
from kgres.scoring.fitted import Fitted
from kgres.scoring.namesakes import among_namesakes
from kgres.scoring.ranking import HOPELESS, SUREST, Ranking

# A merge is clean below this share of substitutions, and this cost of its worst difference.
CLEAN_NAMES, CLEAN_VALUES = 0.25, 1.0
# Duplicates are scarce below this log of merges per entity.
SCARCE = -2.5


@dataclass(frozen=True, eq=False)
class Joinings:
    """Merges to be judged, with the pairs that were compared across them."""

    evidence: Evidence
    merge: Ints
    """Per pair."""
    height: Floats
    drop: Floats
    """Per merge: its mean score, and how far that lies below the merges that made its sides."""

    @staticmethod
    def of(pairs: Pairs, tree: Tree) -> "Joinings":
        merge, below = tree.joining(*pairs.ends), np.full(len(tree.height), np.inf)
        np.minimum.at(below, tree.parents[tree.parents >= 0], tree.height[tree.parents >= 0])
        drop = np.where(np.isfinite(below), below - tree.height, 0)
        made = merge >= 0
        return Joinings(pairs.evidence[made], merge[made], tree.height, drop)

    def mean(self, values: Floats | Bools) -> Floats:
        count = len(self.height)
        sums = np.bincount(self.merge, values, count)
        return (sums / np.bincount(self.merge, minlength=count)).astype(np.float32)


class MergeCut:
    """Holds what a task's own merges show, and judges any merges by that."""

    def __init__(self, ranking: Ranking, tree: Tree) -> None:
        self._ranking, (self._habits, copies) = ranking, habits_of(ranking)
        own = Joinings.of(ranking.pairs, tree)
        signs, presumed = self._signs(own), ranking.presumed[tree.joining(*ranking.pairs.ends) >= 0]
        good, (names, values) = (own.mean(presumed) > 0.5).sum(), _worst(signs)
        clean = ((tree.height > 0) & (names < CLEAN_NAMES) & (values < CLEAN_VALUES)).sum()
        self._abundance = np.sqrt((good + 0.5) / tree.size)
        self._of_task = {
            "entities": np.log(ranking.population.times * tree.size),
            "good merges per entity": min(np.log((good + 0.5) / tree.size), SCARCE),
            "clean merges per entity": min(np.log((clean + 0.5) / tree.size), SCARCE),
            "share of noisy copies": np.log((copies + 0.5) / (good + 1)),
        }
        self._scores, density = log_density(tree)
        self._by_height = {
            "merges as good, per entity": density - np.log(tree.size),
            "bump below": np.maximum.accumulate(density) - density,
        }
        self.inputs = self._inputs(own, signs)
        """Those of the task's own merges."""

    def log_odds(self, fitted: Fitted, merges: Joinings | None = None) -> Floats:
        """Per merge, by default of the task's own. Trees see how inputs act together, and curves
        hold better for a table unlike any in the fit, so it takes the mean of the two.
        """
        inputs = self.inputs if merges is None else self._inputs(merges, self._signs(merges))
        return (fitted.merge_cut(inputs) + fitted.merge_trees(inputs)) / 2

    def _signs(self, merges: Joinings) -> dict[str, Floats]:
        ranking = self._ranking
        signs = signs_of_copies(ranking, self._habits, merges.evidence, merges.mean)
        return signs | {"objection": merges.mean(objection(ranking, merges.evidence))}

    def _inputs(self, merges: Joinings, signs: dict[str, Floats]) -> dict[str, Floats]:
        height, (names, values) = merges.height, _worst(signs)
        # That duplicates are scarce speaks against any merge. That they abound says nothing for
        # one with a substitution, since a list may have look-alikes too.
        clean = (1 - names) * np.exp(np.minimum(CLEAN_VALUES - values, 0) / 2)
        scarce = min(SCARCE - self._of_task["clean merges per entity"], 1)
        numbers = np.maximum(signs["other numbers"], signs["further numbers"])
        exact = np.maximum(signs["other identifier"], signs["other date"])
        return signs | {
            "a number in place of another": signs["substitution in place"] * numbers,
            # A slip spoils one column, and not the name and a code at once.
            "substitution, and another code or date": signs["substitution"] * exact,
            "other place where duplicates are scarce": signs["other place"] * scarce,
            AMONG_RIVALS: height,
            "drop": merges.drop,
            "noise alone": (1 - names) * (1 - signs["addition"]) * np.exp(-values),
            "clean where duplicates abound": clean * self._abundance,
            **{name: np.interp(height, self._scores, own) for name, own in self._by_height.items()},
            **{name: np.full(len(height), own) for name, own in self._of_task.items()},
        }


def _worst(signs: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Per merge: the most that speaks against it in the names, and in any other column."""
    names = np.maximum(signs["substitution"], signs["other numbers"])
    return names, np.maximum(signs["worst difference"], signs["worst near miss"])


def merge_cut(fitted: Fitted, ranking: Ranking, tree: Tree, rows: Ints) -> Floats:
    """The log-odds that each of these pairs, which some merge brings together, is a match."""
    log_odds = among_namesakes(ranking, tree, MergeCut(ranking, tree).log_odds(fitted))
    merge = tree.joining(*ranking.pairs.ends_at(rows))
    # Where a side is itself no cluster, the merge's verdict is earned by its better pairs alone.
    loose = np.add(*tree.sums_below(1.0 * (log_odds < 0)))[merge] > 0.5
    below = np.minimum(ranking.score[rows] - tree.height[merge], 0).astype(np.float32)
    own: Floats = log_odds[merge] + loose * below
    return own


def log_density(tree: Tree) -> tuple[Floats, Floats]:
    """Some scores, and the log of how many merges lie near each, by a normal kernel.

    Look-alikes get rarer as the score rises, so a peak at high scores shows true duplicates.
    """
    # Merges near the lowest score seem too few, since the tree ends there.
    scores = np.arange(HOPELESS + 2, 2 * SUREST + 2, 0.5)
    heights, counts = np.unique(tree.height.clip(max=scores[-1]).round(1), return_counts=True)
    return scores, np.log(np.exp(-((scores[:, None] - heights) ** 2) / 2) @ counts + 0.5)
