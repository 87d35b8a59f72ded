"""The literal side of the ER graph: first candidates, their vectors, and later ones on demand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, split_keys
from kgres.compute.partitions import Runner, split, together
from kgres.compute.sparse import Matrix
from kgres.ergraph.alignment import align_attributes
from kgres.ergraph.anchors import anchors, examples_among, most_alike
from kgres.ergraph.blocking import prepare_blocking
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Evidence, Feature
from kgres.ergraph.glossary import translate
from kgres.ergraph.graph import Pairs
from kgres.ergraph.mentions import find_mentions
from kgres.ergraph.name_vectors import NAMES_ALIKE, NAMES_UNLIKE, NameMeasures
from kgres.ergraph.name_views import NameView, name_views
from kgres.ergraph.vectors import prepare_measures, similarity_vectors, vector_features
from kgres.search.nearest import nearest_pairs

GLOSSARY_FEATURE = Feature("names: alike in translation", 1, orders=True, role=NAMES_ALIKE.name)
ANCHOR_PROBABILITY = 0.95
# Beyond so many first candidates, their evidence takes most of the time and memory. Only a few for
# each entity of the two KBs are then kept, and half as many for one with a clear match. Neighbours
# can bring others back.
MANY_CANDIDATES, CANDIDATES_EACH = 500_000, 4
# A glossary is learned once this many links, and this share of them, have unlike names, and
# learned again whenever their number has grown by this factor.
GLOSSARY_LINKS = 100
GLOSSARY_SHARE = 0.04
RELEARN_GROWTH = 1.3


class LiteralEvidence:
    """Finds the first candidates, aligns the attributes, and measures the literals of any pair."""

    def __init__(
        self,
        described: Descriptions,
        seeds: Ints,
        corrections: Mapping[tuple[str, str], bool],
        run: Runner,
        meanings: Sequence[NameView],
        admitted: Callable[[Ints], Bools],
    ) -> None:
        """`admitted` tells which of the candidates' keys are of kinds that may match."""
        self.described, self._run = described, run
        self.blocking, names = together(
            lambda: prepare_blocking(described, run, [*name_views(described), *meanings]),
            lambda: NameMeasures.of(described),
        )
        shift = described.boundary
        stated = distinct(np.r_[seeds, described.same_iris])
        keys = self.blocking.across() - shift
        keys = distinct(np.r_[keys[admitted(keys)], stated])
        likeness = self.blocking.likeness(keys + shift)
        clear, tied = anchors(split_keys(keys), likeness)
        unclear = len(described.linkable) - described.outside - int(clear.sum())
        most = max(int(MANY_CANDIDATES / described.times), CANDIDATES_EACH * unclear)
        kept = most_alike(split_keys(keys), likeness, most) | (positions(stated, keys) >= 0)
        self._keys, clear, tied = keys[kept], clear[kept], tied[kept]
        seeded = positions(np.sort(seeds), self._keys) >= 0
        for _ in range(2 if any(view.spellings for view in self.blocking.name_views) else 0):
            examples = split_keys(self._keys[clear | seeded] + shift)
            taught = [view.taught(*examples) for view in self.blocking.name_views]
            self.blocking = replace(self.blocking, name_views=taught)
            likeness = self.blocking.likeness(self._keys + shift)
            clear, tied = anchors(split_keys(self._keys), likeness)
        self._anchor = clear | seeded
        self.anchors = self._keys[self._anchor]
        examples = split_keys(self._keys[examples_among(self._anchor, tied)] + shift)
        self.aligned = align_attributes(described, *examples, corrections)
        mentions = find_mentions(described, self.aligned, *examples)
        self.measures = prepare_measures(
            described, names, self.aligned, mentions, self.blocking.name_views
        )
        self.features = vector_features(self.measures)
        self._glossary: Matrix | None = None
        self._unlike_links = 0

    def first_pairs(self, width: int) -> Pairs:
        """The first candidates, with room for so many features. The anchors are likely."""
        none = Pairs(self._keys[:0], np.zeros((0, width), np.uint8), np.zeros(0, np.float32))
        probability = (ANCHOR_PROBABILITY * self._anchor).astype(np.float32)
        return replace(none.grown(self._keys, self.across), probability=probability)

    def across(self, left: Ints, right: Ints) -> Evidence:
        """The vectors of pairs of a left and a right entity, each numbered in its own KB."""
        return self.measure(left, right + self.described.boundary)

    def measure(self, one: Ints, other: Ints) -> Evidence:
        return np.concatenate(self._run(similarity_vectors, (self.measures,), split(one, other)))

    def learn_glossary(self, pairs: Pairs, searching: tuple[Bools, Bools]) -> Ints:
        """Learn from the sure pairs if that is due. Gives the candidates that it then suggests."""
        sure = pairs.probability > 0.8
        alike, unlike = (
            pairs.evidence[sure, self.features.index(f)] for f in (NAMES_ALIKE, NAMES_UNLIKE)
        )
        count = int((unlike > alike).sum())
        due = max(GLOSSARY_LINKS, GLOSSARY_SHARE * len(alike), RELEARN_GROWTH * self._unlike_links)
        if count < due:
            return pairs.keys[:0]
        self._unlike_links = count
        left, right = pairs.ends
        glossary = translate(self.described, left[sure], right[sure])
        # It is learned from the links that it then supports, so it counts only as far as spelling
        # fails on them. A likeness is a product of two rows, and takes this share squared.
        self._glossary = glossary * np.float32(count / len(alike))
        return nearest_pairs(*self.described.sides(glossary), self._run, searching, count=3)

    def translated(self, one: Ints, other: Ints) -> Floats:
        """The values of GLOSSARY_FEATURE, for pairs in the shared numbering."""
        if self._glossary is None:
            return np.zeros(len(one), np.float32)
        both = self._glossary, self._glossary
        return np.concatenate(self._run(sparse.row_dots, both, split(one, other)))
