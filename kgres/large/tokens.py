"""What entities are searched by: their words, the 3-grams of their names, and the ids they hold."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.sparse import Matrix
from kgres.kb import vocabulary as v
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_entities
from kgres.similarity import dates, text
from kgres.similarity.identifiers import bare_id
from kgres.similarity.literals import idf

# The views are words, names and ids. The first has a row for each entity.
VIEWS, WORDS = 3, 0

# An id has a digit, and is too long to be a year or a size.
_ID = r"^\S{5,200}$"
# The end of an IRI that may be a name. Others are not worth decoding.
_WORDY = r"(?:\pL{2}|%)[^/#]*[/#]?$"
_LONGEST_DATE = 40


@dataclass(frozen=True, eq=False)
class Tokens:
    """Rows by tokens. An entity has one row, or one for each of its names."""

    matrix: Matrix
    owner: Ints
    vocabulary: pl.Series | None = None
    """None for 3-grams, whose columns are the same everywhere."""

    def only(self, entities: Bools) -> "Tokens":
        rows = entities[self.owner]
        return Tokens(self.matrix[rows], self.owner[rows], self.vocabulary)

    def among(self, wanted: pl.Series | None) -> tuple[Matrix, Floats]:
        """The matrix in another vocabulary, and per row the summed IDF of the tokens left out."""
        matrix = self.matrix
        if wanted is None or self.vocabulary is None:
            return matrix, np.zeros(matrix.shape[0], np.float32)
        column = (
            self.vocabulary.to_frame("token")
            .join(wanted.to_frame("token").with_row_index(), "token", "left", maintain_order="left")
            .select(pl.col("index").cast(pl.Int32).fill_null(-1))
            .to_series()
            .to_numpy()
        )
        # A partition is a random sample of the KB, so its own counts will do for these.
        lacking = idf(sparse.column_counts(matrix), matrix.shape[0]) * (column < 0)
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        found = column[matrix.indices]
        shape = matrix.shape[0], len(wanted)
        known = sparse.incidence(rows[found >= 0], found[found >= 0], shape)
        return known, (matrix @ lacking).astype(np.float32)


def kb_tokens(kb: KnowledgeBase) -> list[Tokens]:
    stating = kb.same_as.select(entity=kb.ids(kb.same_as["subject"]), value="object")
    iris = kb.entities["iri"].gather(kb.relationships["object"])
    citing = kb.relationships.select(entity="subject", value=iris)
    cited = pl.concat([citing, stating.cast(citing.schema).filter(pl.col("entity") >= 0)])
    return _tokens(kb.entities, kb.attributes, kb.name_predicates, cited)


def partition_tokens(triples: pl.DataFrame) -> tuple[Ints, list[Tokens]]:
    """The nodes' hashes and tokens. A node that is only mentioned has the words of its IRI."""
    links = triples.filter(pl.col("target").is_not_null(), pl.col("predicate") != v.TYPE)
    mentioned = links.select(node="target", iri="object").unique("node")
    nodes = pl.concat(
        [
            triples.select("node", iri="subject").unique("node"),
            mentioned.filter(pl.col("iri").str.contains(_WORDY)),
        ]
    )
    nodes = nodes.unique("node").sort("node")
    entity = nodes["node"].search_sorted(triples["node"]).cast(pl.Int32)
    triples = triples.with_columns(entity=entity, value="object")
    literals = triples.filter(pl.col("target").is_null())
    predicates, predicate = text.encode(literals["predicate"])
    attributes = literals.select("entity", "value", "language", predicate=predicate)
    names, naming = name_entities(nodes["iri"], tuple(predicates), attributes)
    cited = triples.filter(pl.col("target").is_not_null()).select("entity", "value")
    return nodes["node"].to_numpy(), _tokens(
        nodes.with_columns(name=names), attributes, naming, cited
    )


def _dates_respelled(texts: pl.Series) -> pl.Series:
    """However a day is written, it gives two words: its year, and itself."""
    rows = (texts.str.contains("[0-9]{4}") & (texts.str.len_bytes() <= _LONGEST_DATE)).arg_true()
    days = dates.read_dates(texts.gather(rows)).with_columns(row=rows).filter(precision=dates.DAY)
    words = days.select(pl.format("{} {}", pl.col("date") // dates.YEAR, "date")).to_series()
    return texts.clone().scatter(days["row"], words)


def _tokens(
    entities: pl.DataFrame, attributes: pl.DataFrame, naming: tuple[int, ...], cited: pl.DataFrame
) -> list[Tokens]:
    size = entities.height
    entities = entities.with_columns(entity=pl.int_range(size, dtype=pl.Int32))
    main = entities.select("entity", value="name").filter(pl.col("value") != "")
    is_name = pl.col("predicate").is_in(naming)
    values = pl.concat(
        [
            main.with_columns(is_name=True),
            attributes.select("entity", "value", is_name=is_name),
        ]
    )
    texts, literal = text.encode(values["value"])
    texts = _dates_respelled(texts)
    folded = text.fold(texts)
    plain, owner = text.plain(folded), values["entity"].to_numpy()
    words, vocabulary = text.words(texts, folded, plain)
    owned = sparse.incidence(owner, literal, (size, len(texts)))
    names = values.select("entity", literal=literal).filter(values["is_name"]).unique()
    names = names.sort("entity", "literal")

    # As it is respelled, a day is no id.
    respelled = values.with_columns(value=texts.gather(literal)).slice(main.height)
    held = [entities.select("entity", value="iri"), cited, respelled]
    ids = pl.concat(part.select(pl.col("entity").cast(pl.Int32), "value") for part in held)
    ids = ids.filter(pl.col("value").str.contains(_ID), pl.col("value").str.contains("[0-9]"))
    spelled, spelling = text.encode(ids["value"])
    codes, code = text.encode(bare_id(spelled))
    holding = sparse.incidence(ids["entity"].to_numpy(), code[spelling], (size, len(codes)))
    return [
        Tokens(sparse.binary(owned @ words), np.arange(size), vocabulary),
        Tokens(text.grams(plain.gather(names["literal"])), names["entity"].to_numpy()),
        Tokens(holding, np.arange(size), codes),
    ]
