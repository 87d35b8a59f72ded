"""The ways in which the two entities of a pair can differ. Any may turn out to be a conflict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Floats
from kgres.ergraph import name_vectors as names
from kgres.ergraph.attributes import OWN_ID
from kgres.ergraph.describe import Column
from kgres.ergraph.features import LEVELS, Evidence, Feature, column
from kgres.ergraph.literal_evidence import LiteralEvidence
from kgres.ergraph.vectors import (
    MISORDERED,
    attribute_features,
    mention_features,
)
from kgres.ergraph.within import WithinEvidence
from kgres.kb.vocabulary import local_name
from kgres.reading.tables.ids import is_id_title
from kgres.scoring.classes import CATEGORY_FEATURE
from kgres.similarity.compare import NEAR

# Values differ grossly when they are more unlike than a typo leaves them.
GROSS = 0.55
# Two numbers or codes that are more unlike than this are not one with a typo.
BEYOND_TYPO = 1 - NEAR + 2 / LEVELS
# But for births, fewer links than this show no conflict.
MIN_LINKS = 20
# Two entities share a telling attribute's value by chance at most this often.
BY_CHANCE = 0.03
SORTS = (
    *("names", "numbers", "order", "category", "mention", "birth"),
    *("text", "word", "number", "date", "identifier", "place"),
)


@dataclass(frozen=True)
class Difference:
    label: str
    sorts: tuple[str, ...]
    """Of SORTS."""
    unlike: tuple[Feature, ...]
    """The features that measure it, of which the highest counts."""
    alike: tuple[Feature, ...] = ()
    """Where these are 0 too, a value is missing. None if it concerns no values of its own."""
    paths: tuple[tuple[str, ...], tuple[str, ...]] = (), ()
    decisive: bool = False
    """It is a conflict whatever the links say."""
    own_id: bool = False
    """Its title says that it may be each row's own number."""
    chance: float = 1.0
    """How often two entities share a value."""
    telling: bool = False
    """Whether its values vary so much that namesakes would not share one by chance."""
    rare: Feature | None = None
    substituted: Feature | None = None
    """Those of its attribute, unless that is a part of the name."""

    def values(self, features: Sequence[Feature], evidence: Evidence) -> Floats:
        """Per pair: 0 for equal values, up to 1; NaN where one is missing."""
        unlike = np.max([column(features, evidence, f) for f in self.unlike], axis=0)
        given = sum((column(features, evidence, f) for f in self.alike), unlike) > 0
        return np.where(given | (not self.alike), unlike, np.nan)


def differences(literals: LiteralEvidence | WithinEvidence) -> Iterator[Difference]:
    yield Difference("names", ("names",), (names.NAMES_UNLIKE,), (names.NAMES_ALIKE,))
    yield Difference("numbers in names", ("numbers",), (names.OTHER_NUMBERS, names.FURTHER_NUMBERS))
    # Where a name is joined from several columns, only the clear pairs show its right order.
    order = MISORDERED if MISORDERED in literals.features else names.REORDERED
    yield Difference("order of words in names", ("order",), (order,))
    if isinstance(literals, LiteralEvidence):
        yield Difference("categories", ("category",), (CATEGORY_FEATURE,))
    for match in literals.aligned:
        if not match.naming:
            own, birth = attribute_features(match), match.left.is_birth or match.right.is_birth
            sorts = match.how.kind, *["birth"] * birth
            paths = match.left.path, match.right.path
            features = (own.unlike,), (own.alike,)
            own_id = is_id_title(local_name(match.left.path[-1]))
            plain = Difference(match.label, sorts, *features, paths, match.standard, own_id)
            if not match.left.is_part:
                chance = _chance(match.left)
                # In a few rows, the copies alone make any value seem common.
                telling = chance < max(BY_CHANCE, 2 / len(match.left.literal))
                plain = replace(plain, chance=chance, telling=telling)
                plain = replace(plain, rare=own.rare, substituted=own.substituted)
            yield plain
    for mentioned in literals.measures.unaligned:
        # That some ids spell a name does not oblige the others to.
        if mentioned.column.path != (OWN_ID,):
            found, lacking = mention_features(mentioned)
            yield Difference(mentioned.label, ("mention",), (lacking,), (found,))


def _chance(column: Column) -> float:
    shares = np.unique(column.literal, return_counts=True)[1] / len(column.literal)
    return float((shares**2).sum() - 1 / len(column.literal))
