"""Which predicate fits the links."""

import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import OWL, RDFS, SKOS

_CLASSES = (OWL + "Class", RDFS + "Class")
# In order: classes on both sides, and else concepts or classes in any mix.
_FITTING = (
    (_CLASSES, "classes", "owl:equivalentClass"),
    ((*_CLASSES, SKOS + "Concept"), "concepts", "skos:exactMatch"),
)


def predicate_advice(left: KnowledgeBase, right: KnowledgeBase, links: pl.DataFrame) -> list[str]:
    """A line if most links join classes or concepts, which owl:sameAs would merge into one."""
    for types, kind, predicate in _FITTING:
        ours, theirs = (
            kb.members(types)[kb.ids(links[side])]
            for kb, side in ((left, "left"), (right, "right"))
        )
        if 2 * (ours & theirs).sum() > links.height:
            return [f"These links join {kind}, for which --predicate {predicate} fits better."]
    return []
