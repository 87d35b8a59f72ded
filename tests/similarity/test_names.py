"""Numerals, the words of two names, and sounds."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from kgres.similarity.literals import prepare_literals
from kgres.similarity.names import acronyms
from kgres.similarity.sounds import Spellings, skeletons
from kgres.similarity.word_alignment import align_words, wordings
from tests.graphs import words


def values(texts):
    return set(prepare_literals(pl.Series(texts), np.ones(len(texts), int), 10).canonical)


@pytest.mark.parametrize(
    "spellings",
    [
        ("Amoxil 0.5 g", "Amoxil 500 mg", "Amoxil 500mg"),
        ("Rocky IV", "Rocky 4"),
        ("Third Avenue", "3rd Avenue"),
        ("شارع ٤٢", "شارع 42"),
    ],
)
def test_one_number_is_written_one_way(spellings):
    assert len(values(spellings)) == 1


@pytest.mark.parametrize(
    "texts", [("Lumen 2.1", "Lumen 2.10"), ("Amoxil 5 g", "Amoxil 5 mg"), ("三浦", "3浦")]
)
def test_other_numbers_and_names_stay_apart(texts):
    assert len(values(texts)) == 2


def aligned(one, other, *rest):
    texts = pl.Series([one, other, *rest])
    literals = prepare_literals(texts, np.ones(len(texts), int), len(texts))
    found = wordings(literals, np.arange(2))
    return align_words(replace(found, weights=found.weights**0), np.array([0]), np.array([1]))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("North Road School", "South Road School"),
        ("Library loans 2014", "Library loans 2015"),
        ("J. Hale", "K. Hale"),
        ("Drive MH2160", "Drive MZ2160"),
        ("Mr Hale", "Ms Hale"),
    ],
)
def test_a_word_in_place_of_another_is_a_substitution(one, other):
    found = aligned(one, other)
    assert found.substituted == found.in_place > 0.8


@pytest.mark.parametrize(
    "copy",
    [
        "Margaret Hael",
        "Margret Hale",
        "M. Hale",
        "Hale, Margaret",
        "Dr Margaret Hale",
        "MargaretHale",
    ],
)
def test_noise_is_no_substitution(copy):
    assert aligned("Margaret Hale", copy).substituted == 0


def test_words_in_other_places_are_a_weaker_substitution():
    found = aligned("The Orchard Dairy", "Orchard Dairy Ltd")
    assert (found.substituted, found.in_place) == (1, 0)


def test_one_letter_between_two_common_words_may_be_no_slip():
    others = [f"{given} {name}" for given in ("Jane", "June") for name in ("Rossi", "Sato", "Gill")]
    assert aligned("Jane Costa", "June Costa").substituted == 0
    assert aligned("Jane Costa", "June Costa", *others).substituted == 0.5


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("j appl geophys", "journal applied geophysics"),
        ("who", "world health organization"),
        ("natl rd", "national road"),
    ],
)
def test_an_abbreviation_accounts_for_its_words(short, long):
    found = aligned(short, long)
    assert min(found.first, found.second) > 0.7 and found.abbreviated > 0


def test_a_short_last_word_is_part_of_an_acronym():
    literals = prepare_literals(
        pl.Series(["NSFL", "National Society of Forest Law"]), np.ones(2, int), 2
    )
    assert acronyms(literals, np.arange(2))[0].tolist() == [True, False]


def test_clipped_words_are_counted_but_no_initials_or_acronyms():
    assert aligned("j phys chem", "journal physical chemistry").clipped == 2
    assert aligned("davis", "david scher").clipped == 0


@pytest.mark.parametrize(("one", "other"), [("19", "1984"), ("1984", "1985"), ("who", "red cross")])
def test_numbers_are_never_shortened_and_strangers_never_near(one, other):
    assert aligned(one, other).first == 0


def test_only_a_real_change_of_order_counts():
    assert aligned("garcia lopez maria", "maria garcia lopez").reordered == 0
    assert aligned("lopez garcia maria", "maria garcia lopez").reordered > 0


def test_a_script_without_vowels_has_the_same_skeleton():
    hebrew, latin, other = skeletons(pl.Series(["dnyl gyldnlv", "daniel gildenlow", "mark smith"]))
    assert (hebrew != latin).nnz == 0 < (hebrew != other).nnz


def test_pairs_teach_which_letters_stand_for_which():
    names = words(120)
    spelt = [name.translate(str.maketrans("abcde", "qwxyj")) for name in names]
    spellings, first = Spellings.of(pl.Series(names + spelt)), np.arange(120)
    odds, unseen = spellings.learn(first[:100], first[:100] + 120), first[100:]
    right = spellings.log_odds(odds, unseen, unseen + 120)
    assert right.min() > max(spellings.log_odds(odds, unseen, np.roll(unseen, 1) + 120).max(), 0)
