"""Sort triples into the tables of a KnowledgeBase."""

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb import vocabulary as v
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_entities
from kgres.reading.blank import name_blank_nodes
from kgres.reading.labels import term_labels
from kgres.reading.lists import flatten_lists
from kgres.reading.ontology import classes_as_entities, declared_classes, is_ontology
from kgres.reading.schema import built_in, marked, schema_terms
from kgres.reading.triples import Graph


def build_kb(graph: Graph, link_classes: bool = False) -> KnowledgeBase:
    """Classes are entities too with `link_classes`, or if the graph is an ontology."""
    graph = flatten_lists(graph.renamed(name_blank_nodes(graph)))
    data, declared = ~schema_terms(graph), declared_classes(graph)
    if declared.any() and (link_classes or is_ontology(graph, declared, data)):
        graph, data = classes_as_entities(graph, declared)
    terms = graph.terms
    blank = terms.str.starts_with("_:").to_numpy()
    subject, predicate, target = (column.to_numpy() for column in graph.links)

    def stating(*predicates: str) -> Bools:
        return marked(terms, predicates).take(predicate)

    def numbered(*columns: Ints) -> tuple[pl.Series, Ints]:
        used = np.zeros(len(terms), bool)
        for column in columns:
            used[column] = True
        return terms.filter(used), np.cumsum(used, dtype=np.int32) - 1

    useful_class = ~built_in(terms) & ~blank | marked(terms, [v.CLASS])
    # These two mostly point into another KB, whose entities must not become this one's.
    foreign = ~np.isin(target, subject, kind="table") & stating(v.DIFFERENT_FROM)
    described = data[subject] & ~stating(v.SAME_AS) & ~foreign
    related = described & data[target] & ~stating(v.TYPE)
    typed = described & useful_class[target] & stating(v.TYPE, v.INSTANCE_OF)
    below = useful_class[subject] & useful_class[target] & stating(v.SUBCLASS_OF, v.KIND_OF)
    same = stating(v.SAME_AS) & data[subject] & data[target] & ~blank[subject] & ~blank[target]
    literals = graph.literals.filter(data[graph.literals["subject"].to_numpy()])
    owner, attribute = literals["subject"].to_numpy(), literals["predicate"].to_numpy()

    iris, entity = numbered(subject[described], target[related], owner)
    predicates, prop = numbered(predicate[related], attribute)
    classes, kind = numbered(target[typed], subject[below], target[below])
    attributes = sorted_table(
        entity=entity[owner],
        predicate=prop[attribute],
        **literals.select("value", "datatype", "language").to_dict(),
    )
    names, name_predicates = name_entities(iris, tuple(predicates), attributes)
    return KnowledgeBase(
        entities=pl.DataFrame({"iri": iris, "name": names}),
        predicates=tuple(predicates),
        classes=tuple(classes),
        attributes=attributes,
        relationships=sorted_table(
            subject=entity[subject[related]],
            predicate=prop[predicate[related]],
            object=entity[target[related]],
        ),
        types=sorted_table(**{"entity": entity[subject[typed]], "class": kind[target[typed]]}),
        subclasses=sorted_table(**{"class": kind[subject[below]], "parent": kind[target[below]]}),
        name_predicates=name_predicates,
        same_as=sorted_table(
            subject=terms.gather(subject[same]), object=terms.gather(target[same])
        ),
        labels=term_labels(graph, pl.concat([predicates, classes])),
    )


def sorted_table(**columns: Ints | pl.Series) -> pl.DataFrame:
    table = pl.DataFrame(columns).sort(list(columns))
    repeats = pl.all_horizontal(pl.all().eq_missing(pl.all().shift()))
    return table.filter(~repeats).rechunk()
