"""Tell the terms of a schema from the entities that it describes."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb.vocabulary import OWL, RDF, RDFS, SUBCLASS_OF, TYPE, XSD
from kgres.reading.triples import Graph

_BUILT_IN = [RDF, RDFS, OWL, XSD, "http://www.w3.org/2003/11/swrl#"]
# Built-in classes whose members are data. The members of all the others are schema.
_DATA_CLASSES = [
    *(OWL + name for name in ("NamedIndividual", "Thing")),
    *(RDF + name for name in ("Bag", "Seq", "Alt", "List", "Statement", "Description")),
    RDFS + "Resource",
]
# Both ends of these are schema.
_AXIOMS = [
    SUBCLASS_OF,
    *(RDFS + name for name in ("subPropertyOf", "domain", "range")),
    *(OWL + name for name in ("equivalentClass", "equivalentProperty", "inverseOf", "imports")),
    *(OWL + name for name in ("disjointWith", "complementOf", "unionOf", "intersectionOf")),
    *(OWL + name for name in ("onProperty", "someValuesFrom", "allValuesFrom", "oneOf")),
]


def built_in(terms: pl.Series) -> Bools:
    starts = pl.any_horizontal(pl.lit(terms).str.starts_with(name) for name in _BUILT_IN)
    return pl.select(starts).to_series().to_numpy()


def marked(terms: pl.Series, iris: Iterable[str]) -> Bools:
    return terms.is_in(list(iris)).to_numpy()


def schema_terms(graph: Graph, linkable: Bools | None = None) -> Bools:
    """Which terms are classes, properties, ontology headers, or blank nodes that only they use.

    `linkable` classes are data, and so are the blank nodes that annotate them.
    """
    terms = graph.terms
    subject, predicate, target = (column.to_numpy() for column in graph.links)
    standard = built_in(terms)
    meta = standard & ~marked(terms, _DATA_CLASSES)
    typing, axiom = marked(terms, [TYPE])[predicate], marked(terms, _AXIOMS)[predicate]

    def among(*columns: Ints) -> Bools:
        found = np.zeros(len(terms), bool)
        for column in columns:
            found[column] = True
        return found

    classes = among(target[typing], subject[axiom], target[axiom], subject[typing & meta[target]])
    # A class that is also stated to be an individual (OWL calls it punning) can be linked.
    individuals = among(subject[typing & marked(terms, [OWL + "NamedIndividual"])[target]])
    if linkable is not None:
        individuals |= linkable
    schema = classes & ~individuals | standard
    schema |= among(predicate, graph.literals["predicate"].to_numpy())

    blank = terms.str.starts_with("_:").to_numpy()
    nested = blank[target]
    return _reach(schema, subject[nested], target[nested])


def _reach(start: Bools, source: Ints, target: Ints) -> Bools:
    """The terms in `start`, and all that these edges lead to from them."""
    order = np.argsort(source)
    source, target, reached = source[order], target[order], start.copy()
    waiting = target[start[source]].tolist()
    while waiting:
        term = source.dtype.type(waiting.pop())
        if not reached[term]:
            reached[term] = True
            first, end = source.searchsorted(term), source.searchsorted(term, side="right")
            waiting += target[first:end].tolist()
    return reached
