"""An ontology's classes as entities, with their hierarchy and restrictions as relationships."""

from dataclasses import replace

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools
from kgres.kb import vocabulary as v
from kgres.reading.schema import built_in, marked, schema_terms
from kgres.reading.triples import Graph

# An intersection's list is followed this far, which is more members than ontologies give one.
MAX_DEPTH = 12
# A little data may come with its whole schema, so classes must outnumber individuals by far.
CLASSES_PER_INDIVIDUAL = 5
_FILLERS = [v.OWL + name for name in ("someValuesFrom", "hasValue", "onClass")]
_NECESSARY = [v.OWL + "intersectionOf", v.RDF + "first", v.RDF + "rest"]


def declared_classes(graph: Graph) -> Bools:
    """The terms with an IRI that are declared a class or placed below one."""
    terms = graph.terms
    subject, predicate, target = (column.to_numpy() for column in graph.links)
    declaring = marked(terms, [v.TYPE])[predicate] & marked(terms, v.CLASS_TYPES)[target]
    found = np.zeros(len(terms), bool)
    found[subject[declaring | marked(terms, [v.SUBCLASS_OF])[predicate]]] = True
    if found.any():
        found &= ~built_in(terms) & ~terms.str.starts_with("_:").to_numpy()
    return found


def is_ontology(graph: Graph, classes: Bools, data: Bools) -> bool:
    """Whether nearly all that the graph describes are classes.

    What only annotates a class, such as a synonym node, is not counted as an individual.
    """
    subject, _, target = (column.to_numpy() for column in graph.links)
    individuals = np.zeros(len(data), bool)
    individuals[np.r_[subject, graph.literals["subject"].to_numpy()]] = True
    individuals[target[classes[subject]]] = False
    # OBO's converters leave nodes of these classes behind, attached to nothing.
    individuals[subject[graph.terms.str.starts_with(v.OBO_IN_OWL).to_numpy()[target]]] = False
    individuals &= data & ~graph.terms.str.starts_with("_:").to_numpy()
    return bool(classes.sum() > CLASSES_PER_INDIVIDUAL * individuals.sum())


def classes_as_entities(graph: Graph, classes: Bools) -> tuple[Graph, Bools]:
    """The graph with plain statements in place of the axioms, and which of its terms are data.

    `C subClassOf (p some D)` becomes `C p D`, also from an equivalent class or an intersection.
    """
    graph = replace(
        graph, terms=pl.concat([graph.terms, pl.Series([v.TYPE, v.CLASS, v.SUBCLASS_OF])])
    )
    typing, kind, below = range(len(classes), len(graph.terms))
    classes, terms, links = np.pad(classes, (0, 3)), graph.terms, graph.links
    blank = terms.str.starts_with("_:").to_numpy()

    def stating(predicates: list[str]) -> pl.DataFrame:
        return links.filter(marked(terms, predicates)[links["predicate"].to_numpy()])

    axioms = stating([v.SUBCLASS_OF, v.EQUIVALENT_CLASS])
    axioms = axioms.filter(classes[axioms["subject"].to_numpy()])
    frontier = axioms.filter(blank[axioms["object"].to_numpy()]).select("subject", "object")
    steps, reached = stating(_NECESSARY).select(object="subject", next="object"), [frontier]
    for _ in range(MAX_DEPTH):
        frontier = frontier.join(steps, "object").select("subject", object="next").unique()
        reached.append(frontier)
    parts = pl.concat(reached)
    restricted = (
        parts.rename({"object": "node"})
        .join(stating([v.OWL + "onProperty"]).select(node="subject", predicate="object"), "node")
        .join(stating(_FILLERS).select(node="subject", object="object"), "node")
    )
    members = pl.DataFrame({"subject": np.flatnonzero(classes)})
    plain = [
        links,
        restricted.filter(~blank[restricted["object"].to_numpy()]),
        parts.filter(classes[parts["object"].to_numpy()]).with_columns(predicate=below),
        members.with_columns(predicate=typing, object=kind),
    ]
    links = pl.concat(part.select(links.columns).cast(links.schema) for part in plain)
    # The three added terms may repeat terms of the graph, and merge with them here.
    graph = replace(graph, links=links).renamed(terms)
    return graph, ~schema_terms(graph, marked(graph.terms, terms.filter(classes)))
