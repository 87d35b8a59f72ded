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
    """A line for the command line, if another predicate than owl:sameAs fits."""
    if not (found := fitting_predicate(left, right, links)):
        return []
    return [f"These links join {found[0]}, for which --predicate {found[1]} fits better."]


def fitting_predicate(
    left: KnowledgeBase, right: KnowledgeBase, links: pl.DataFrame
) -> tuple[str, str] | None:
    """If most links join classes or concepts: that word, and the predicate that fits them.

    Otherwise None, since owl:sameAs will do.
    """
    for types, kind, predicate in _FITTING:
        ours, theirs = left.members(types), right.members(types)
        if not (ours.any() and theirs.any()):
            continue
        ours, theirs = ours[left.ids(links["left"])], theirs[right.ids(links["right"])]
        if 2 * (ours & theirs).sum() > links.height:
            return kind, predicate
    return None
