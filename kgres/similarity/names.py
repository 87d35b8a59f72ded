"""How alike two names are, beyond their 3-grams: words, edits, initials and numbers."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.sparse import Matrix
from kgres.similarity import text
from kgres.similarity.edits import MAX_COMMON_LETTERS, common_share
from kgres.similarity.literals import Literals
from kgres.similarity.word_alignment import MINOR_LETTERS, Wordings, wordings

# Unrelated names of one language already have this share of their letters in the same order.
CHANCE_EDIT_SIMILARITY = 0.3
ACRONYM = "^[a-z]{2,8}$"


@dataclass(frozen=True, eq=False)
class Names:
    """The forms of the literals that only names are compared in."""

    literals: Literals
    wordings: Wordings
    initials: Ints
    """Equal for the same initials in any order. A short single word stands for its letters."""
    abbreviated: Bools
    numerals: Matrix
    numbers: Ints
    """Equal for the same numbers in the same order; 0 for none."""
    whole: Ints
    bare: Ints
    """Equal for the same text: of the name, and of what precedes its qualifier, or else -1."""


def prepare_names(literals: Literals, names: Ints) -> Names:
    """Prepare the literals that serve as names. `names` has their ids, distinct and sorted."""
    size, plain = len(literals.plain), literals.plain.gather(names)
    name = pl.col("name")
    acronym = name.str.contains("^[a-z]{2,5}$")
    forms = pl.concat([pl.Series([""]), plain.str.slice(0, MAX_COMMON_LETTERS)]).to_frame("name")
    letters = pl.when(acronym).then(name).otherwise(text.initials(forms["name"]))
    forms = forms.select(
        letters=letters.str.split("").list.eval(text.SORTED).list.join(""),
        abbreviated=acronym | name.str.contains(r"\b[a-z]\b"),
        numbers=name.str.extract_all(r"[1-9][0-9]*|0\b").list.join(" "),
    )
    initials, numbers = np.zeros((2, size), np.int32)
    initials[names], numbers[names] = (text.encode(forms[f])[1][1:] for f in ("letters", "numbers"))
    abbreviated = np.zeros(size, bool)
    abbreviated[names] = forms["abbreviated"].to_numpy()[1:]
    numeral = literals.vocabulary.str.contains("^[0-9]+[a-z]{0,2}$").to_numpy()
    whole, bare = np.full((2, size), -1, np.int32)
    qualified = names[literals.bare.is_not_null().to_numpy()[names]]
    stems, bare[qualified] = text.encode(literals.bare.gather(qualified))
    among = plain.is_in(stems.implode())
    whole[names[among.to_numpy()]] = stems.search_sorted(plain.filter(among)).to_numpy()
    return Names(
        literals,
        wordings(literals, names),
        initials,
        abbreviated,
        sparse.only_columns(literals.words, numeral),
        numbers,
        whole,
        bare,
    )


def acronyms(literals: Literals, names: Ints) -> tuple[Bools, Matrix]:
    """Which literals are one short word; and, literals by words, the names whose initials are one.

    Initials are taken with and without the minor words. The last word is never one.
    """
    plain, short = literals.plain.gather(names), np.zeros(len(literals.plain), bool)
    joined = plain.str.replace_all(r"\b([a-z]) ", "$1")
    is_word = joined.str.contains(ACRONYM) & (joined == plain) | plain.str.contains("^(. )+.$")
    words = joined.filter(is_word).unique().implode()
    major = plain.str.replace_all(f"( [a-z]{{1,{MINOR_LETTERS}}})+ ", " ").str.strip_prefix("the ")
    initials = pl.concat([text.initials(form) for form in (plain, major)])
    known = initials.is_in(words)
    short[names] = (is_word & joined.is_in(initials.filter(known).implode())).to_numpy()
    rows = np.r_[np.tile(names, 2)[known.to_numpy()], np.flatnonzero(short)]
    found = pl.concat([initials.filter(known), joined.filter(short[names])])
    distinct, ids = text.encode(found)
    return short, sparse.incidence(rows, ids, (len(short), len(distinct)))


def edit_similarity(names: Names, first: Ints, second: Ints) -> Floats:
    """From 0 for what unrelated names have, to 1 for no edit at all."""
    ratio = common_share(names.literals.letters, first, second)
    scaled: Floats = np.maximum(ratio - CHANCE_EDIT_SIMILARITY, 0) / (1 - CHANCE_EDIT_SIMILARITY)
    return scaled


def same_initials(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether one name may abbreviate the other."""
    either = names.abbreviated[first] | names.abbreviated[second]
    same: Bools = either & (names.initials[first] == names.initials[second])
    return same


def same_but_for_qualifier(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether one name is the other with a qualifier that tells it from its namesakes."""
    one, other = names.bare[first], names.bare[second]
    same: Bools = (one >= 0) & (one == names.whole[second])
    same |= (other >= 0) & (other == names.whole[first])
    return same


def other_qualifier(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether the names are the same before their two different qualifiers."""
    bare = names.bare[first]
    found: Bools = names.literals.canonical[first] != names.literals.canonical[second]
    found &= (bare >= 0) & (bare == names.bare[second])
    return found


def other_numbers(names: Names, first: Ints, second: Ints) -> Floats:
    """Of the numbers in the name that has fewer, the root of the share that the other lacks."""
    shared = sparse.row_dots(names.numerals, names.numerals, first, second)
    counts = np.diff(names.numerals.indptr)
    fewer = np.minimum(counts[first], counts[second])
    share: Floats = np.sqrt((fewer - shared) / np.maximum(fewer, 1))
    return share
