"""Labels that a file states indirectly: through SKOS-XL, or for its own properties and classes."""

import polars as pl

from kgres.kb.vocabulary import LABEL, SKOS, SKOS_XL
from kgres.reading.triples import Graph

# Wikidata labels wd:P19, and uses wdt:P19 in its statements.
_DIRECT, _ENTITY = "http://www.wikidata.org/prop/direct/", "http://www.wikidata.org/entity/"


def labelled_as(iris: pl.Series) -> pl.Series:
    """The other IRI under which each term's label may be given."""
    return iris.str.replace(_DIRECT, _ENTITY, literal=True)


def term_labels(graph: Graph, iris: pl.Series) -> dict[str, str]:
    """One label for each of these IRIs that has any, in English if there is one."""
    labelled = labelled_as(iris)
    wanted = graph.terms.is_in(pl.concat([iris, labelled]).implode()).arg_true()
    naming = graph.terms.is_in([LABEL, SKOS + "prefLabel"]).arg_true()
    found = graph.literals.filter(
        pl.col("subject").is_in(wanted.cast(pl.Int32).implode()),
        pl.col("predicate").is_in(naming.cast(pl.Int32).implode()),
    )
    english = pl.col("language").str.contains("^(?:en(?:-|$)|$)")
    best = found.sort(~english, "value").unique("subject", keep="first")
    labels = dict(zip(graph.terms.gather(best["subject"]), best["value"], strict=True))
    return {
        iri: label
        for iri, other in zip(iris, labelled, strict=True)
        if (label := labels.get(iri) or labels.get(other))
    }


def with_plain_labels(graph: Graph) -> Graph:
    """The graph, plus the plain SKOS label that the literal form of each SKOS-XL label implies."""
    kinds = ["prefLabel", "altLabel", "hiddenLabel"]
    terms, predicate = graph.terms, pl.col("predicate")

    def stating(triples: pl.DataFrame, name: str) -> pl.DataFrame:
        return triples.filter(predicate.is_in((terms == SKOS_XL + name).arg_true().to_list()))

    forms = stating(graph.literals, "literalForm").drop("predicate").rename({"subject": "object"})
    if forms.is_empty():
        return graph
    implied = [
        stating(graph.links, kind)
        .join(forms, "object")
        .with_columns(predicate=pl.lit(at, graph.literals["predicate"].dtype))
        .drop("object")
        for at, kind in enumerate(kinds, len(terms))
    ]
    plain = pl.Series([SKOS + kind for kind in kinds])
    return Graph(pl.concat([terms, plain]), graph.links, pl.concat([graph.literals, *implied]))
