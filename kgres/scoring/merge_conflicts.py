"""The conflicts that only the merges within one KB show. See `conflicts` for what they do."""

from collections.abc import Iterator, Sequence

import numpy as np

from kgres.compute.arrays import Bools, Ints
from kgres.compute.linkage import Tree
from kgres.ergraph.features import Evidence, Feature
from kgres.kb.vocabulary import LABEL
from kgres.scoring.differences import BEYOND_TYPO, GROSS, Difference
from kgres.scoring.ranking import KEPT, MergeConflict, Ranking

LABELS: dict[MergeConflict, str] = {
    "groups": "two groups that each agree, and differ from each other",
    "namesakes": "namesakes, who agree in nothing else",
}


def merge_conflicts(ranking: Ranking, tree: Tree) -> Iterator[tuple[MergeConflict, Bools]]:
    """Each conflict that occurs in the task, and whether each pair has it."""
    evidence, seeded = ranking.pairs.evidence, ranking.fixed == 1
    namesakes = mere_namesakes(ranking.differences, ranking.features, evidence, ranking.presumed)
    if (groups := _differing_groups(ranking, tree)).any():
        yield "groups", groups
    if namesakes.any() and not namesakes[seeded].any():
        yield "namesakes", namesakes


def marked(sort: MergeConflict, ranking: Ranking, evidence: Evidence) -> Bools:
    """Which further pairs have such a conflict. One new record is no group."""
    agreeing, given = _telling(ranking.differences, ranking.features, evidence)
    found: Bools = (given >= 2) & (agreeing == 0) & (sort == "namesakes")
    return found


def mere_namesakes(
    differences: Sequence[Difference], features: Sequence[Feature], evidence: Evidence, links: Bools
) -> Bools:
    """The pairs that differ in all telling attributes, if more links do so than differ in some.

    Noise would spoil one attribute far more often than all. So these are other things of one name,
    provided that links which agree in one attribute mostly agree in all.
    """
    agreeing, given = _telling(differences, features, evidence)
    found: Bools = (given >= 2) & (agreeing == 0)
    judged = links & (given >= 2) & (agreeing > 0)
    in_all, in_part = (judged & (agreeing == given)).sum(), (judged & (agreeing < given)).sum()
    found &= in_all >= max(2 * in_part, 1) and (found & links).sum() > in_part
    # Two albums called "Live" are two if their artists are, however few the links are.
    for difference in differences:
        if difference.paths[0][-1:] == (LABEL,):
            found |= (agreeing == 0) & (difference.values(features, evidence) > GROSS)
    return found


def _telling(
    differences: Sequence[Difference], features: Sequence[Feature], evidence: Evidence
) -> tuple[Ints, Ints]:
    """Per pair: in how many telling attributes it agrees, and how many both entities have."""
    agreeing, given = np.zeros((2, len(evidence)), np.int8)
    for difference in (d for d in differences if d.telling):
        unlike = difference.values(features, evidence)
        # A related entity's value is no slip of this record's, and counts as two.
        weight = np.int8(1 + (len(difference.paths[0]) > 1 and "place" not in difference.sorts))
        agreeing += weight * (unlike <= (GROSS if "text" in difference.sorts else BEYOND_TYPO))
        given += weight * (unlike >= 0)
    return agreeing, given


def _differing_groups(ranking: Ranking, tree: Tree) -> Bools:
    """Per pair: are its entities in two groups that each agree, and differ from each other?

    Between two records a difference may be noise. Between two sets that each agree it is not, as
    with a paper's conference and journal versions. One such attribute may be a copied mistake.
    """
    merge, count = tree.joining(*ranking.pairs.ends) + 1, len(tree.height) + 1
    conflicts = np.zeros(count - 1, int)
    for difference in (d for d in ranking.differences if d.paths[0]):
        unlike = difference.values(ranking.features, ranking.pairs.evidence)
        sums = (np.bincount(merge, v, count)[1:] for v in (unlike >= 0, np.nan_to_num(unlike)))
        cases, total = (np.array([across, *tree.sums_below(across)]) for across in sums)
        across, kept, gone = total / cases.clip(1)
        conflicts += (cases.min(axis=0) >= KEPT) & (across - (kept + gone) / 2 > 0.5)
    found: Bools = np.r_[False, (conflicts >= 2) & (tree.height > 0)][merge]
    return found
