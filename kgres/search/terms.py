"""Find the class or property that a user named, or those that they may have meant."""

from collections.abc import Sequence

from rapidfuzz import fuzz

from kgres.errors import InputError
from kgres.kb.vocabulary import local_name

SUGGESTIONS = 5


def terms_named(wanted: str, iris: Sequence[str]) -> list[str]:
    """The IRI that `wanted` is, with or without angle brackets, or else all that end in it."""
    wanted = _bare(wanted)
    return [wanted] if wanted in iris else [iri for iri in iris if local_name(iri) == wanted]


def only_term(wanted: str, found: Sequence[str]) -> str:
    """The one IRI that was `found` for a name. A name that fits several is refused."""
    if len(found) > 1:
        raise InputError(f"{_bare(wanted)} could be {' or '.join(found)}. Give the full IRI.")
    return found[0]


def nearest_terms(wanted: str, iris: Sequence[str]) -> str:
    """For a message: the IRIs whose last parts are spelled most like that of `wanted`."""
    name = local_name(_bare(wanted)).lower()

    def distance(iri: str) -> tuple[float, float]:
        return -fuzz.ratio(name, local_name(iri).lower()), -fuzz.ratio(wanted, iri)

    return ", ".join(sorted(iris, key=distance)[:SUGGESTIONS])


def _bare(wanted: str) -> str:
    return wanted.strip().removeprefix("<").removesuffix(">")
