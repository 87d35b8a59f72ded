"""Find the property and the class that a user asked for, or say what is nearest."""

from collections.abc import Sequence

import polars as pl
from rapidfuzz import fuzz

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import local_name

SUGGESTIONS = 3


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
    """A full IRI, with or without angle brackets, or the last part of one."""
    wanted = wanted.strip().removeprefix("<").removesuffix(">")
    if wanted in iris:
        return wanted
    found = [iri for iri in iris if local_name(iri) == wanted]
    if len(found) > 1:
        raise InputError(f"{wanted} could be {' or '.join(found)}. Give the full IRI.")
    return found[0] if found else None


def _advice(wanted: str, iris: Sequence[str], kind: str) -> str:
    if not iris:
        return f"It has no {kind} at all: check that it is the right file."
    name = local_name(wanted.rstrip("> ")).lower()

    def distance(iri: str) -> tuple[float, float]:
        return -fuzz.ratio(name, local_name(iri).lower()), -fuzz.ratio(wanted, iri)

    return f"Give a {kind}. Nearest: {', '.join(sorted(iris, key=distance)[:SUGGESTIONS])}"
