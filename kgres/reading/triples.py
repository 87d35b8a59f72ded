"""Triples on their way from a parser to a KnowledgeBase."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.kb.vocabulary import RDF, XSD

# What every reader yields. `datatype` is null where the object is an IRI or a blank node.
COLUMNS = dict.fromkeys(("subject", "predicate", "object", "datatype", "language"), pl.String)

# A language tag too broken to match this is dropped, and its text is kept.
_LANGUAGE = r"^[a-z]{1,8}(?:-[a-z0-9]{1,8})*$"


@dataclass(frozen=True)
class Graph:
    """Triples whose IRIs and blank nodes are positions in `terms`."""

    terms: pl.Series
    links: pl.DataFrame
    """`subject`, `predicate`, `object`."""
    literals: pl.DataFrame
    """`subject`, `predicate`, `value`, `datatype`, `language`."""

    def renamed(self, terms: pl.Series) -> "Graph":
        """The graph with each term replaced, numbered in sorted order. Equal terms merge."""
        rank = terms.rank("dense").cast(pl.Int32) - 1

        def renumber(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
            return frame.with_columns(rank.gather(frame[name]).alias(name) for name in columns)

        return Graph(
            terms.gather(np.unique(rank.to_numpy(), return_index=True)[1]),
            renumber(self.links, "subject", "predicate", "object"),
            renumber(self.literals, "subject", "predicate"),
        )


class Collector:
    """Gathers chunks of triples, and holds each IRI once however often it occurs."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._terms = pl.Categories.random()
        term = pl.Categorical(self._terms)
        ends = {"subject": term, "predicate": term}
        texts = dict.fromkeys(("value", "datatype", "language"), pl.String())
        self._links = [pl.DataFrame(schema={**ends, "object": term})]
        self._literals = [pl.DataFrame(schema={**ends, **texts})]

    def add(self, triples: pl.DataFrame) -> None:
        term, datatype = pl.Categorical(self._terms), pl.col("datatype")
        triples = triples.with_columns(pl.col("subject", "predicate").cast(term))
        links = triples.filter(datatype.is_null())
        self._links.append(links.select("subject", "predicate", pl.col("object").cast(term)))
        language = pl.col("language").str.to_lowercase().str.replace_all("_", "-", literal=True)
        literals = triples.filter(datatype.is_not_null() & pl.col("object").str.contains(r"\S"))
        texts = literals["object"]
        foreign = (texts.str.len_bytes() > texts.str.len_chars()).arg_true()
        composed = texts.clone().scatter(foreign, texts.gather(foreign).str.normalize("NFC"))
        literals = literals.with_columns(composed)
        # Turtle and JSON-LD writers respell these, as 1.85E2 for 185.0. Other forms are kept.
        text, floating = pl.col("object"), datatype.is_in([XSD + "double", XSD + "float"])
        number = pl.when(floating).then(text).cast(pl.Float64, strict=False)
        double = pl.when(number.is_finite()).then(number.cast(pl.String))
        self._literals.append(
            literals.select(
                "subject",
                "predicate",
                value=pl.coalesce(double, text.str.replace_all(r"\r\n?", "\n")),
                datatype=datatype.replace([XSD + "string", RDF + "langString"], ""),
                language=language.str.extract(_LANGUAGE, 0).fill_null(""),
            )
        )

    def drained(self) -> Iterator[pl.DataFrame]:
        """Gives the triples back in chunks, and forgets each."""
        while self._links:
            links = self._links.pop().with_columns(datatype=None, language=None)
            literals = self._literals.pop().rename({"value": "object"})
            yield pl.concat([links.cast(pl.String), literals.cast(pl.String)])
        self.clear()

    def graph(self) -> Graph:
        links, literals = pl.concat(self._links), pl.concat(self._literals)
        ends = [*links, literals["subject"], literals["predicate"]]
        used = pl.concat([end.unique().alias("term") for end in ends]).unique()
        codes = used.to_physical().to_numpy()
        position = np.zeros(codes.max(initial=0) + 1, np.int32)
        position[codes] = np.arange(len(codes))

        def numbered(frame: pl.DataFrame) -> pl.DataFrame:
            terms = frame.select(pl.selectors.categorical().to_physical())
            return frame.with_columns(pl.Series(t.name, position[t.to_numpy()]) for t in terms)

        return Graph(used.cast(pl.String), numbered(links), numbered(literals))
