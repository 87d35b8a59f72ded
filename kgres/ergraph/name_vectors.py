"""The part of a similarity vector that compares names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, distinct
from kgres.compute.sparse import Matrix
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Evidence, Feature, column
from kgres.similarity import names
from kgres.similarity.compare import Comparison, compare
from kgres.similarity.names import Names
from kgres.similarity.word_alignment import NEARLY, align_words

# The least similarity of a name and its abbreviation.
ABBREVIATED = 0.5

NAMES_ALIKE = Feature("names: alike", 1, orders=True)
NAMES_UNLIKE = Feature("names: unlike", -1)
FEW_EDITS = Feature("names: few edits apart", 1, orders=True)
OTHER_NUMBERS = Feature("names: other numbers", -1)
FURTHER_NUMBERS = Feature("names: further numbers, or in another order", -1)
BUT_FOR_NUMBER = Feature("names: the same but for a number", -1)
QUALIFIED = Feature("names: the same but for a qualifier", 1)
REORDERED = Feature("names: words in another order", -1)
RARE_NAME = Feature("names: the same rare name", 1)
EACH_LACKS = Feature("names: each has words that the other lacks", -1)
SUBSTITUTED = Feature("names: each has a word that no slip explains", -1, firm=True)
ADDED = Feature("names: one has a word that no slip explains", -1)
IN_PLACE = Feature("names: one word in place of another", -1, firm=True)
_CONTAINED = "names: one's words are in the other's"
LEFT_IN_RIGHT, RIGHT_IN_LEFT = (
    Feature(f"names: the {one}'s words are in the {other}'s", 1, orders=True, role=_CONTAINED)
    for one, other in (("left", "right"), ("right", "left"))
)


def has_substitution(features: Sequence[Feature], evidence: Evidence) -> Bools:
    """Per pair: whether each name has a word or a number that the other lacks."""
    word, number = (column(features, evidence, f) for f in (SUBSTITUTED, OTHER_NUMBERS))
    return np.maximum(word, number) > 0.5


@dataclass(frozen=True, eq=False)
class NameMeasures:
    forms: Names
    names: Comparison
    main_names: Comparison | None
    """If some names are synonyms."""
    words: Matrix | None
    """The view of the names' words, if some entities have several names."""

    @staticmethod
    def of(described: Descriptions) -> "NameMeasures":
        own, preferred = described.names, described.preferred
        every = described.schema.counts.frozen
        return NameMeasures(
            names.prepare_names(described.literals, distinct(own.indices)),
            Comparison(own),
            Comparison(preferred) if preferred.nnz < own.nnz else None,
            described.views["name words"] if every or own.nnz > described.named.sum() else None,
        )

    def columns(self, one: Ints, other: Ints) -> Iterator[tuple[Feature, Floats]]:
        """Each feature of names, with its value per pair. Most compare the two most alike names."""
        forms, literals = self.forms, self.forms.literals
        compared = compare(literals, self.names, one, other)
        best, named = (compared.first, compared.second), np.isfinite(compared.best)
        words, spelling = align_words(forms.wordings, *best), np.nan_to_num(compared.best)
        written = literals.ideographic(*best)
        edits, left, right = (
            np.where(written, spelling, by_sound) * named
            for by_sound in (names.edit_similarity(forms, *best), words.first, words.second)
        )
        lettered = named & ~written
        initials = names.same_initials(forms, *best) & lettered
        fewer, more = np.minimum(left, right), np.maximum(left, right).clip(0, 1)
        similarity = np.max(
            [spelling, ABBREVIATED * initials, fewer**4 * (words.abbreviated > 0)], axis=0
        )
        yield NAMES_ALIKE, similarity
        yield NAMES_UNLIKE, (1 - similarity) * named
        yield RARE_NAME, compared.rarity
        yield FEW_EDITS, edits
        yield Feature("names: the same initials", 1, orders=True), initials * (1 - edits)
        yield Feature("names: abbreviated", 1), words.abbreviated * fewer**4 * lettered
        # One word may shorten a name by chance, as "Davis" does "David Scher". Several do not.
        throughout = (words.clipped > 1) & (fewer > NEARLY**2) & lettered
        yield Feature("names: one abbreviates the other throughout", 3), 1.0 * throughout
        numbers = names.other_numbers(forms, *best) * named
        unequal = (forms.numbers[best[0]] != forms.numbers[best[1]]) * named
        yield OTHER_NUMBERS, numbers
        yield FURTHER_NUMBERS, unequal * (1 - numbers)
        yield BUT_FOR_NUMBER, np.maximum(numbers, unequal) * edits**3
        yield QUALIFIED, 1.0 * (names.same_but_for_qualifier(forms, *best) & named)
        yield (
            Feature("names: another qualifier", 1),
            1.0 * (names.other_qualifier(forms, *best) & named),
        )
        yield LEFT_IN_RIGHT, left
        yield RIGHT_IN_LEFT, right
        yield Feature("names: similar words", 1), np.sqrt(left * right)
        yield EACH_LACKS, np.sqrt(1 - more) * named
        yield (
            Feature("names: one has words that the other lacks", -1),
            np.sqrt(1 - fewer.clip(0, 1)) * named,
        )
        yield REORDERED, words.reordered * lettered
        yield Feature("names: another first word", -1), words.other_start * lettered
        yield Feature("names: another last word", -1), words.other_end * lettered
        yield SUBSTITUTED, np.where(written, 1 - spelling, words.substituted) * named
        yield ADDED, np.where(written, 1 - spelling, words.added) * named
        yield IN_PLACE, words.in_place * lettered
        if self.words is not None:
            # Each further label lowers the cosine of all the words, though it says nothing against.
            diluted = sparse.row_dots(literals.words, literals.words, *best)
            diluted -= sparse.row_dots(self.words, self.words, one, other)
            several = np.diff(self.names.values.indptr) > 1
            diluted *= named & (several[one] | several[other])
            yield Feature("names: one of several fits", 1), np.maximum(diluted, 0)
            yield (
                Feature("names: several are alike", 1),
                sparse.row_dots(self.words, self.words, one, other),
            )
        if self.main_names is not None:
            main = compare(literals, self.main_names, one, other)
            yield (
                Feature("names: only synonyms are alike", -1),
                np.nan_to_num(compared.best - main.best),
            )
