"""The distinct literals of both KBs, each prepared once for comparison."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres import sparse
from kgres.arrays import Floats, Ints
from kgres.similarity import text
from kgres.similarity.quantities import read_quantities
from kgres.sparse import Matrix


@dataclass(frozen=True, eq=False)
class Literals:
    """One row per distinct literal."""

    plain: pl.Series
    """Folded to lower-case ASCII words."""
    grams: Matrix
    """Unit TF-IDF vectors of 3-grams."""
    number: Floats
    date: Floats
    """YYYYMMDD. Like `number`, NaN where the literal is none."""
    precision: Floats
    meaning: Ints
    """Equal for literals that differ only in case, accents, word order, date or number format."""
    rarity: Floats
    """From 1 for a meaning that one pair of entities has, to 0 for one that all have."""


def idf(counts: Ints, total: int) -> Floats:
    """Smoothed inverse document frequency, positive even in a KB of one entity."""
    weights: Floats = np.log((total + 2) / (counts + 0.5)).astype(np.float32)
    return weights


def prepare_literals(
    texts: pl.Series, uses: Ints, entities: int
) -> tuple[Literals, Matrix, pl.Series]:
    """The literals, their words and the vocabulary. `uses` counts the entities that have each."""
    folded = text.fold(texts)
    plain = text.plain(folded)
    quantities = read_quantities(texts)
    words, vocabulary = text.words(texts, folded, plain)
    meaning = _meanings(plain, quantities, words)
    shared = np.clip(np.bincount(meaning, uses)[meaning] / 2, 1, entities + 2)
    grams = text.grams(plain)
    literals = Literals(
        plain=plain,
        grams=sparse.unit_rows(
            sparse.scale_columns(grams, idf(sparse.column_counts(grams), len(texts)))
        ),
        number=quantities["number"].to_numpy(),
        date=quantities["date"].cast(pl.Float64).to_numpy(),
        precision=quantities["precision"].cast(pl.Float64).to_numpy(),
        meaning=meaning,
        rarity=(1 - np.log(shared) / np.log(entities + 2)).astype(np.float32),
    )
    return literals, words, vocabulary


def _meanings(plain: pl.Series, quantities: pl.DataFrame, words: Matrix) -> Ints:
    # A sum of random numbers, one per word, stands for the words in any order.
    random = np.random.default_rng(0).integers(1 << 40, size=words.shape[1]).astype(np.float64)
    bag = pl.Series((words @ random).astype(np.int64)) + plain.str.len_bytes()
    spelled = quantities.with_columns(plain=plain, bag=bag).select(
        pl.coalesce(
            "@" + pl.col("date").cast(pl.String),
            "#" + pl.col("number").round_sig_figs(15).cast(pl.String),
            pl.when(pl.col("plain").str.contains("[0-9]"))
            .then(pl.col("plain").str.replace_all(" ", "", literal=True))
            .otherwise("~" + pl.col("bag").cast(pl.String)),
        )
    )
    return text.encode(spelled.to_series())[1]
