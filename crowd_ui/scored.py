"""What the scorer found in a pair's values, so that no sign beside them says otherwise.

It knows more than two values show: that one side weighs in grams and the other in kilograms, that
1900-01-01 stands for "unknown", and how near two numbers or places come by chance.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from crowd_ui.marks import Verdict
from crowd_ui.rows import CACHED, PLACE
from kgres.clusters.pool import Pool
from kgres.ergraph.features import LEVELS, Evidence, Feature, column
from kgres.ergraph.literal_evidence import GLOSSARY_FEATURE
from kgres.ergraph.name_vectors import NAMES_ALIKE
from kgres.ergraph.name_views import MEANING, SOUND, TRANSLATED, TRANSLITERATED
from kgres.kb.vocabulary import local_name
from kgres.project.reviewing.facts import Path
from kgres.project.state.snapshot import Snapshot
from kgres.scoring.resolution import Resolution
from kgres.similarity.places import coordinate_axis

# From these similarities on, the scorer takes two values for equal, for alike, and for not unlike.
EQUAL, ALIKE, UNLIKE = 0.97, 0.7, 0.35

# The views that see what the page cannot mark. One is named from so many log-odds on.
VIEWS = {
    "sound alike": (SOUND, TRANSLITERATED),
    "are alike in meaning": (MEANING, TRANSLATED),
    "have words that other links translate": (GLOSSARY_FEATURE,),
}
SUPPORT = 1.0

Found = Mapping[tuple[str, str], float | None]
"""By `key` of a left and a right path: the similarity, or None if a value counts as missing."""


def found_in(snapshot: Snapshot, left: int, right: int) -> Found:
    """The scorer's similarity for each attribute of a pair; nothing if it is no candidate."""
    base, evidence = _evidence(snapshot, left, right)
    if not len(evidence):
        return {}
    own = list(zip(base.features, evidence[0].tolist(), strict=True))
    unlike = {feature.paths: value for feature, value in own if feature.scale < 0}
    found = {}
    for feature, alike in own:
        if feature.paths and feature.scale > 0:
            one, other = map(_as_shown, feature.paths)
            found[one, other] = alike / LEVELS if alike + unlike[feature.paths] else None
            if snapshot.task.within:  # Either source may be shown first.
                found[other, one] = found[one, other]
    return found


def supporting_views(snapshot: Snapshot, pairs: Sequence[tuple[str, str]]) -> list[str]:
    """The words for each of `VIEWS` that supports any of these pairs where spelling does not.

    It does not say which pair, since that would give the machine's guess away.
    """
    found = [_evidence(snapshot, *snapshot.ids(*pair)) for pair in pairs]

    def supports(view: Sequence[Feature], base: Resolution, evidence: Evidence) -> bool:
        if not len(evidence) or column(base.features, evidence, NAMES_ALIKE)[0] >= ALIKE:
            return False
        parts = zip(base.features, evidence[0].tolist(), base.weights.tolist(), strict=False)
        names = {feature.name for feature in view}  # A task gives them scales of its own.
        return bool(sum(f.most * v * w for f, v, w in parts if f.name in names) >= SUPPORT * LEVELS)

    return [said for said, view in VIEWS.items() if any(supports(view, *own) for own in found)]


def _evidence(snapshot: Snapshot, left: int, right: int) -> tuple[Resolution, Evidence]:
    """The pair's task as it was before any answer, and its row there, if it has one."""
    base = snapshot.basis.base
    ends = sorted((left, right)) if snapshot.task.within else (left, right)
    rows = base.find(*np.array(ends)[:, None])
    rows = rows[rows >= 0]
    if isinstance(base, Pool):
        rows, base = base.row[rows], base.parts[base.part[rows].sum()].resolution
    return base, base.pairs.evidence[rows]


def key(path: Path) -> str:
    return "/".join(map(local_name, path))


@lru_cache(CACHED)
def _as_shown(path: Path) -> str:
    """A latitude and a longitude are one row."""
    steps = [*map(local_name, path)]
    is_point = [*map(coordinate_axis, steps[-2:])] == ["latitude", "longitude"]
    return "/".join([*steps[:-2], PLACE]) if is_point else key(path)


def corrected(verdict: Verdict, similarity: float | None, numbers: bool) -> Verdict:
    """The verdict on a row, given the scorer's similarity. `numbers`: it has two plain numbers."""
    if similarity is None:
        return Verdict("unknown", "counts as not given")
    if verdict.level in ("different", "unknown") and similarity >= EQUAL and numbers:
        return Verdict("equal", "the same in another unit")
    if verdict.level == "different" and similarity >= ALIKE:
        return Verdict("close", verdict.note)
    if verdict.level in ("equal", "close") and similarity < UNLIKE:
        return Verdict("unknown", verdict.note)
    return verdict
