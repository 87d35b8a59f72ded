"""The literal side of the ER graph: first candidates, their vectors, and later ones on demand."""

from collections.abc import Mapping

import numpy as np

from kgres import sparse
from kgres.arrays import Bools, Floats, Ints, positions, split_keys
from kgres.ergraph.alignment import align_attributes
from kgres.ergraph.anchors import first_candidates
from kgres.ergraph.candidates import nearest_pairs
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.glossary import translate
from kgres.ergraph.graph import Pairs
from kgres.ergraph.vectors import prepare_measures, similarity_vectors, vector_features
from kgres.features import Evidence, Feature
from kgres.partitions import Runner, split
from kgres.sparse import Matrix

GLOSSARY_FEATURE = Feature("names: alike in translation", 2, orders=True)
ANCHOR_PROBABILITY = 0.95
# A glossary is learned once this many links, and this share of them, have unlike names, and
# learned again whenever their number has grown by this factor.
MIN_UNLIKE_LINKS = 100
MIN_UNLIKE_SHARE = 0.04
RELEARN_GROWTH = 1.3


class Texts:
    """Knows how to measure any pair's literals."""

    def __init__(
        self,
        described: Descriptions,
        seeds: Ints,
        corrections: Mapping[tuple[str, str], bool],
        run: Runner,
    ) -> None:
        self.described, self._run = described, run
        first = first_candidates(described, seeds, run)
        self._keys = first.keys
        self._anchor = first.clear | (positions(np.sort(seeds), first.keys) >= 0)
        self.anchors = first.keys[self._anchor]
        self.aligned = align_attributes(described, *split_keys(self.anchors), corrections)
        self._measures = prepare_measures(described, self.aligned)
        self.features = vector_features(self._measures)
        self._glossary: tuple[Matrix, Matrix] | None = None
        self._unlike_links = 0

    def first_pairs(self) -> Pairs:
        probability = (ANCHOR_PROBABILITY * self._anchor).astype(np.float32)
        return Pairs(self._keys, self.measure(*split_keys(self._keys)), probability)

    def measure(self, left: Ints, right: Ints) -> Evidence:
        return np.concatenate(self._run(similarity_vectors, (self._measures,), split(left, right)))

    def learn_glossary(self, pairs: Pairs, searching: tuple[Bools, Bools]) -> Ints:
        """Learn from the sure pairs if that is due. Gives the candidates that it then suggests."""
        sure = pairs.probability > 0.8
        alike, unlike = pairs.evidence[sure, 0], pairs.evidence[sure, 1]  # the names' columns
        count = int((unlike > alike).sum())
        due = max(
            MIN_UNLIKE_LINKS, MIN_UNLIKE_SHARE * len(alike), RELEARN_GROWTH * self._unlike_links
        )
        if count < due:
            return pairs.keys[:0]
        self._unlike_links = count
        left, right = pairs.ends
        self._glossary = translate(
            self.described.left, self.described.right, left[sure], right[sure]
        )
        return nearest_pairs(*self._glossary, self._run, searching, count=3)

    def translated(self, left: Ints, right: Ints) -> Floats:
        """The values of GLOSSARY_FEATURE."""
        if self._glossary is None:
            return np.zeros(len(left), np.float32)
        return np.concatenate(self._run(sparse.row_dots, self._glossary, split(left, right)))
