"""The distinct literals of both KBs, each prepared once for comparison."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.partitions import on_threads, split
from kgres.compute.sparse import Matrix
from kgres.similarity import text
from kgres.similarity.identifiers import iri_tail
from kgres.similarity.numerals import with_plain_numbers
from kgres.similarity.values import read_values

IRI = r"^(?:[a-z]+://|urn:|mailto:)\S+$"
# One or two short words with a digit among them: a model number, a postcode, a serial number.
_CODE = r"^[a-z0-9]+(?: [a-z0-9]+){0,3}$"
# A unit belongs to its number, so that "500 mg" and "500 g" have different ones.
_MEASURE = r"([0-9]) ([mck]?[mgl]|[kmgt]b|oz|lb|[wv])\b"
_QUALIFIED = r"^([^,(]{1,80})(?:, .*| \(.*\))$"
MAX_CODE_WORD_LETTERS = 5


@dataclass(frozen=True, eq=False)
class Literals:
    """One row per distinct literal. What a literal is not, is NaN."""

    written: pl.Series
    plain: pl.Series
    """Folded to lower-case ASCII words. Of an IRI, only the last part."""
    bare: pl.Series
    """`plain` without a qualifier, as in "Paris, Texas" or "Paris (band)"; null if it has none."""
    grams: Matrix
    """Unit TF-IDF vectors of 3-grams."""
    words: Matrix
    """Unit TF-IDF vectors of stemmed words."""
    vocabulary: pl.Series
    characters: Matrix
    """As `words`, for the texts with Chinese characters, but without those characters' sounds."""
    latin: Bools
    """Whether it is written in Latin letters."""
    number: Floats
    """In the base unit of its dimension."""
    dimension: Ints
    """Equal for units that convert into each other; 0 for a number without a unit."""
    date: Floats
    """YYYYMMDD."""
    precision: Floats
    latitude: Floats
    longitude: Floats
    coded: Bools
    """Whether it looks like an identifier or a code."""
    canonical: Ints
    """Equal for literals that are forms of one value."""
    rarity: Floats
    """From 1 for a value that one pair of entities has, to 0 for one that all have."""

    def ideographic(self, first: Ints, second: Ints) -> Bools:
        """Per pair: are both in Chinese characters? Then a like sound means nothing."""
        written = self.characters.indptr
        both: Bools = (written[first + 1] > written[first]) & (
            written[second + 1] > written[second]
        )
        return both

    def spelling(self, first: Ints, second: Ints) -> Floats:
        """Per pair: the cosine of their 3-grams, or of their Chinese characters."""
        cosine = sparse.row_dots(self.grams, self.grams, first, second)
        if self.characters.nnz:
            both, written = self.ideographic(first, second), self.characters
            cosine[both] = sparse.row_dots(written, written, first[both], second[both])
        return np.minimum(cosine, 1)


def idf(counts: Ints, total: int) -> Floats:
    """Smoothed inverse document frequency, positive even in a KB of one entity."""
    weights: Floats = np.log((total + 2) / (counts + 0.5)).astype(np.float32)
    return weights


def prepare_literals(texts: pl.Series, uses: Ints, entities: int) -> Literals:
    """`uses` counts the entities that have each text, of so many `entities` in all."""
    values = pl.concat(on_threads(read_values, (), split(texts))).rechunk()
    iris = texts.str.contains(IRI).arg_true()
    spelled = texts.clone().scatter(iris, iri_tail(texts.gather(iris)).fill_null(""))
    # However a date is written, it shares its year with that year. A point's digits say nothing.
    spelled = values.select(
        pl.when(pl.col("latitude").is_not_null())
        .then(pl.lit(""))
        .when(pl.col("precision") == 1, spelled.str.contains(r"^\d{8}$"))
        .then(spelled.str.replace(r"^(\d{4})(\d\d)", "$1-$2-"))
        .otherwise(spelled)
    ).to_series()
    untyped = values.select(pl.coalesce("number", "date", "latitude", "identifier").is_null())
    rewritten = with_plain_numbers(spelled)
    changed = (untyped.to_series() & (rewritten != spelled)).arg_true()
    spelled, forms = spelled.scatter(changed, rewritten.gather(changed)), values["canonical"]
    forms = forms.scatter(changed, read_values(spelled.gather(changed))["canonical"])
    folded, plain, bare = pl.concat(on_threads(_forms, (), split(spelled))).rechunk()
    words, vocabulary = text.words(spelled, folded, plain)
    vocabulary, stems = text.encode(text.stem(vocabulary))
    words = sparse.merge_columns(words, stems, len(vocabulary))
    canonical = text.encode(forms)[1]
    shared = np.clip(np.bincount(canonical, uses)[canonical] / 2, 1, entities + 2)
    code = plain.str.contains(_CODE) & plain.str.contains("[0-9]")
    code &= ~plain.str.contains(rf"\b[a-z]{{{MAX_CODE_WORD_LETTERS},}}\b")
    dimension = pl.concat([pl.Series([""]), values["dimension"].fill_null("")])
    return Literals(
        written=texts,
        plain=plain,
        bare=bare,
        grams=tf_idf(text.grams(plain)),
        words=tf_idf(words),
        vocabulary=vocabulary,
        characters=_characters(spelled),
        latin=~spelled.str.contains(r"[\p{L}--\p{Latin}\p{Common}]").to_numpy(),
        dimension=text.encode(dimension)[1][1:].astype(np.int8),
        coded=(code | values["identifier"].is_not_null()).to_numpy(),
        canonical=canonical,
        rarity=(1 - np.log(shared) / np.log(entities + 2)).astype(np.float32),
        **{
            name: values[name].cast(pl.Float64).to_numpy()
            for name in ("number", "date", "precision", "latitude", "longitude")
        },
    )


def _forms(spelled: pl.Series) -> pl.DataFrame:
    folded = text.fold(spelled).str.replace_all(_MEASURE, "$1$2")
    bare = text.plain(folded.str.extract(_QUALIFIED))
    return pl.DataFrame({"folded": folded, "plain": text.plain(folded), "bare": bare})


def _characters(texts: pl.Series) -> Matrix:
    """Each character, and each pair of them, as 3-grams would be too long."""
    rows = texts.to_frame("token").with_row_index("row").filter(texts.str.contains(r"\p{Han}"))
    each = pl.col("token").str.normalize("NFKC").str.to_lowercase().str.extract_all(r"[0-9]+|\w")
    rows = rows.with_columns(each.list.head(text.MAX_GRAM_CHARACTERS)).explode("token")
    rows = pl.concat([rows, text.adjacent(rows)]).drop_nulls()
    tokens, ids = text.encode(rows["token"])
    return tf_idf(sparse.incidence(rows["row"].to_numpy(), ids, (len(texts), len(tokens))))


def tf_idf(tokens: Matrix) -> Matrix:
    """Unit vectors, in which a token weighs by how few rows have it."""
    weights = idf(sparse.column_counts(tokens), tokens.shape[0])
    return sparse.unit_rows(sparse.scale_columns(tokens, weights))
