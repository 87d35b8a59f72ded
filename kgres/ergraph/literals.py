"""The distinct literals of both KBs, each prepared once for comparison."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.arrays import Floats, Ints
from kgres.ergraph import sparse, text
from kgres.ergraph.quantities import read_quantities
from kgres.ergraph.sparse import Matrix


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
    spelled = quantities.select(
        pl.coalesce(
            "@" + pl.col("date").cast(pl.String),
            "#" + pl.col("number").round_sig_figs(15).cast(pl.String),
            pl.when(plain.str.contains("[0-9]")).then(plain.str.replace_all(" ", "", literal=True)),
            plain.str.split(" ").list.sort().list.join(" "),
        )
    )
    meaning = text.encode(spelled.to_series())[1]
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
    return literals, *text.words(texts, folded, plain)
