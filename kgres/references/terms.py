"""Find the property and the class that a user asked for, or say what is nearest."""

from collections.abc import Sequence

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.search.terms import nearest_terms, only_term, terms_named


def find_property(kb: KnowledgeBase, wanted: str) -> int:
    """The id of a property that has literal values."""
    textual = [kb.predicates[at] for at in kb.attributes["predicate"].unique().sort()]
    if iri := _find(wanted, textual):
        return kb.predicates.index(iri)
    problem = f"The KB has no property {wanted}"
    if _find(wanted, kb.predicates):
        problem = f"The property {wanted} has no text values, so there are no names to resolve"
    raise InputError(f"{problem}. {_advice(wanted, textual, 'property with text values')}")


def find_class(kb: KnowledgeBase, wanted: str) -> str:
    """The IRI of a class that has members."""
    iri = _find(wanted, kb.classes)
    if iri and kb.members([iri]).any():
        return iri
    problem = f"The class {wanted} has no members" if iri else f"The KB has no class {wanted}"
    used = pl.Series(kb.classes, dtype=pl.String).gather(kb.types["class"].unique().sort())
    raise InputError(f"{problem}. {_advice(wanted, used.to_list(), 'class with members')}")


def _find(wanted: str, iris: Sequence[str]) -> str | None:
    found = terms_named(wanted, iris)
    return only_term(wanted, found) if found else None


def _advice(wanted: str, iris: Sequence[str], kind: str) -> str:
    if not iris:
        return f"It has no {kind} at all: check that it is the right file."
    return f"Give a {kind}. Nearest: {nearest_terms(wanted, iris)}"
