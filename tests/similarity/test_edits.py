import random
from dataclasses import replace

import numpy as np
import polars as pl
from rapidfuzz import fuzz
from rapidfuzz.distance import OSA, LCSseq

from kgres.similarity.edits import MAX_COMMON_LETTERS, MAX_EDITS, common_share, edits_between
from kgres.similarity.literals import prepare_literals
from kgres.similarity.text import letters_of
from kgres.similarity.word_alignment import MAX_LETTERS, wordings


def texts_with_typos(alphabet, lengths):
    """Texts in runs of 8, in which each is one edit from the last."""
    chance, texts = random.Random(0), []
    for length in lengths:
        text = chance.choices(alphabet, k=length)
        for _ in range(8):
            texts.append("".join(text))
            at, letter = chance.randint(0, len(text)), chance.choice(alphabet)
            two = text[at : at + 2]
            text[at : at + 2] = chance.choice([two[::-1], two[1:], [letter, *two], [letter]])
    return texts


def all_pairs(texts):
    return np.divmod(np.arange(len(texts) ** 2), len(texts))


def test_edits_are_those_of_rapidfuzz():
    texts = texts_with_typos("ab1 ", [0, 1, 2, 3, 4, 5, 5, 6, 9, 9, 30, 200])
    pairs, bare = all_pairs(texts), [text.replace(" ", "") for text in texts]
    expected = [min(OSA.distance(a, b), MAX_EDITS + 1) for a in bare for b in bare]
    assert set(expected) == set(range(MAX_EDITS + 2))
    assert edits_between(letters_of(pl.Series(texts)), *pairs).tolist() == expected


def test_common_letters_are_those_of_rapidfuzz():
    texts = texts_with_typos("abcz09 ", [0, 1, 5, 20, 63, 65, 100, 119, 140])
    cut = [text[:MAX_COMMON_LETTERS] for text in texts]
    expected = [fuzz.QRatio(a, b) / 100 for a in cut for b in cut]
    found = common_share(letters_of(pl.Series(texts)), *all_pairs(texts))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_signatures_never_hide_common_letters():
    lengths = [9, 12, 16, 20]
    texts = texts_with_typos("abcdefghnz04", lengths) + texts_with_typos("az", lengths)
    words = pl.Series(sorted({text[:MAX_LETTERS] for text in texts if text} | {"cry", "tip"}))
    literals = prepare_literals(words, np.ones(len(words), int), len(words))
    found = wordings(replace(literals, plain=words), np.arange(len(words)))
    bounds = np.bitwise_count(found.signatures[:, None] & found.signatures)
    assert (bounds >= [[LCSseq.similarity(a, b) for b in words] for a in words]).all()
    assert bounds.min() == 0  # They do rule pairs out.
