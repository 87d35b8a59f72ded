"""Views of names beyond their spelling. Each gives candidates and features, where it can help."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Floats, Ints, distinct
from kgres.compute.partitions import Runner
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Feature
from kgres.progress import Progress
from kgres.similarity.compare import Comparison, compare
from kgres.similarity.embedding import Embedder
from kgres.similarity.literals import Literals, tf_idf
from kgres.similarity.meanings import Meanings
from kgres.similarity.sounds import Spellings, skeletons

SOUND = Feature("names: sound alike", 1, orders=True)
TRANSLITERATED = Feature("names: the same in another script", 1, orders=True, most=2)
# The fit sees no model, so meanings start from the weights of sounds.
MEANING = Feature("names: alike in meaning", 1, role=SOUND.name)
TRANSLATED = Feature(
    "names: the same in other words", 1, orders=True, most=2, role=TRANSLITERATED.name
)
# Sounds are compared if this share of one KB's entities have no name in the other's usual script.
FOREIGN_SHARE = 0.05
# Letters are learned from so many pairs, and their log-odds enter in these units.
MIN_EXAMPLES, MAX_EXAMPLES, NATS = 10, 3_000, 12


@dataclass(frozen=True, eq=False)
class NameView:
    literals: Literals
    feature: Feature
    how: Comparison
    """Its `view` has a unit vector for each name."""
    spellings: Spellings | None = None
    letters: Floats | None = None
    """See `Spellings.learn`."""

    def columns(self, one: Ints, other: Ints) -> Iterator[tuple[Feature, Floats]]:
        """Each of the view's features with its value per pair, the most telling last."""
        compared = compare(self.literals, self.how, one, other)
        yield self.feature, np.nan_to_num(compared.best)
        if self.spellings is not None and self.letters is not None:
            log_odds = self.spellings.log_odds(self.letters, compared.first, compared.second)
            yield TRANSLITERATED, np.clip(log_odds / NATS, 0, 2) * np.isfinite(compared.best)

    def taught(self, one: Ints, other: Ints) -> "NameView":
        """The view, after learning from these likely matches which letters stand for which."""
        compared, latin = compare(self.literals, self.how, one, other), self.literals.latin
        across = np.isfinite(compared.best) & ~(latin[compared.first] & latin[compared.second])
        rows = np.flatnonzero(across)[:: across.sum() // MAX_EXAMPLES + 1]
        if self.spellings is None or len(rows) < MIN_EXAMPLES:
            return self
        letters = self.spellings.learn(compared.first[rows], compared.second[rows])
        return replace(self, letters=letters)


@dataclass(frozen=True, eq=False)
class MeaningView(NameView):
    """Models put look-alikes close together. So in a task that spelling serves well, a pair gets
    only what meaning adds to spelling. In one that it does not, meaning counts fully, and double.
    """

    unseen: float = 0
    """See `_unseen_share`."""

    def columns(self, one: Ints, other: Ints) -> Iterator[tuple[Feature, Floats]]:
        assert isinstance(self.how.view, Meanings)
        compared = compare(self.literals, self.how, one, other)
        spelling = compare(self.literals, Comparison(self.how.values), one, other).best
        cosine = self.how.view.cosine(compared.first, compared.second)
        for feature, alike in ((self.feature, cosine), (TRANSLATED, compared.best)):
            added = np.nan_to_num(alike - (1 - self.unseen) * spelling).clip(0)
            yield replace(feature, scale=1 + self.unseen), feature.most * added


def meaning_views(
    described: Descriptions,
    embedder: Embedder | None,
    progress: Progress,
    run: Runner,
) -> list[NameView]:
    """The view that compares names by their embeddings, in a list.

    It is empty without a model, or if one side has no name with letters.
    """
    if embedder is None:
        return []
    written = described.literals.written
    worded = written.str.contains(r"\p{L}").to_numpy()
    sides = [distinct(s.indices[worded[s.indices]]) for s in described.sides(described.names)]
    if not all(map(len, sides)):
        return []
    names = distinct(np.concatenate(sides))
    vectors = embedder.vectors(written.gather(names).to_list(), progress)
    meanings = Meanings.of(len(written), names, vectors, sides, run)
    unseen = _unseen_share(described.literals, meanings, sides, described.alone, run)
    how = Comparison(described.names, view=meanings)
    return [MeaningView(described.literals, MEANING, how, unseen=unseen)]


def _unseen_share(
    literals: Literals, meanings: Meanings, sides: list[Ints], pooled: bool, run: Runner
) -> float:
    """Of the closeness of names to their nearest in meaning, the share that spelling misses."""
    fewer, more = sorted(sides, key=len)
    fewer = fewer[:: len(fewer) // MAX_EXAMPLES + 1]
    one, other = meanings.nearest(fewer, more, 1 + pooled, run)
    counted = (fewer[one] != more[other]) | (not pooled)
    ends = fewer[one[counted]], more[other[counted]]
    closeness = meanings.closeness(*ends).clip(0)
    missed = (closeness - literals.spelling(*ends)).clip(0)
    return round(float(missed.sum() / max(closeness.sum(), 1)), 2)


def name_views(described: Descriptions) -> list[NameView]:
    return [sound_view(described)] if _scripts_differ(described) else []


def sound_view(described: Descriptions) -> NameView:
    literals = described.literals
    naming = np.bincount(described.names.indices, minlength=len(literals.plain)) > 0
    plain = literals.plain.clone().scatter(np.flatnonzero(~naming), "")
    view = tf_idf(skeletons(plain), described.schema.counts, "consonants")
    return NameView(literals, SOUND, Comparison(described.names, view=view), Spellings.of(plain))


def _scripts_differ(described: Descriptions) -> bool:
    """Whether many entities have no Latin name, unless both KBs are in Chinese characters."""
    names, literals = described.names, described.literals
    foreign = described.named & (names @ literals.latin.astype(np.float32) == 0)
    chinese = names @ np.diff(literals.characters.indptr).astype(np.float32) > 0
    cuts = [] if described.alone else [described.boundary]
    shares = [
        [side.mean() if len(side) else 0 for side in np.split(flag, cuts)]
        for flag in (foreign, chinese)
    ]
    return bool(max(shares[0]) > FOREIGN_SHARE and min(shares[1]) < 0.5)
