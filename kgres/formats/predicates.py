"""The predicates with which links are written, and those that are read as "the same"."""

import re

import pyoxigraph as ox

from kgres.errors import InputError
from kgres.kb.vocabulary import OWL, RDFS, SAME_AS, SKOS

PREFIXES = {
    "owl": OWL,
    "skos": SKOS,
    "rdfs": RDFS,
    "schema": "http://schema.org/",
    "dcterms": "http://purl.org/dc/terms/",
    "prov": "http://www.w3.org/ns/prov#",
    "oboInOwl": "http://www.geneontology.org/formats/oboInOwl#",
    "wdt": "http://www.wikidata.org/prop/direct/",
}
EQUIVALENCES = (
    SAME_AS,
    SKOS + "exactMatch",
    OWL + "equivalentClass",
    OWL + "equivalentProperty",
    "http://schema.org/sameAs",
    "https://schema.org/sameAs",
    PREFIXES["wdt"] + "P2888",  # Wikidata's "exact match"
)
# All that OWL and SKOS offer for links. Another name with their prefix is a slip, as owl:sameas.
_TERMS = {
    "owl": ("sameAs", "equivalentClass", "equivalentProperty"),
    "skos": ("exactMatch", "closeMatch", "broadMatch", "narrowMatch", "relatedMatch"),
}


def predicate_iri(predicate: str) -> str:
    """The IRI of a CURIE or IRI that a user gave. Call it early, to refuse before long work."""
    text = predicate.strip()
    prefix, _, name = text.partition(":")
    if prefix in _TERMS and name not in _TERMS[prefix]:
        known = ", ".join(f"{prefix}:{term}" for term in _TERMS[prefix])
        raise InputError(f"The predicate {text} is unknown. Use one of {known}, or a full IRI.")
    if prefix in PREFIXES and name:
        iri = PREFIXES[prefix] + name
    elif re.fullmatch(r"<.*>|[^:]+://.+|urn:.+", text):
        iri = text.removeprefix("<").removesuffix(">")
    else:
        raise InputError(
            f"The predicate {predicate!r} is no IRI, and has none of the prefixes "
            f"{', '.join(PREFIXES)}. Give one such as skos:exactMatch, or a full IRI."
        )
    try:
        return ox.NamedNode(iri).value
    except ValueError as error:
        raise InputError(f"The predicate {predicate!r} is no valid IRI. Correct it.") from error


def split_predicate(iri: str) -> tuple[str, str, str]:
    """A prefix, its namespace, and the rest of the IRI."""
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace):
            return prefix, namespace, iri.removeprefix(namespace)
    namespace = re.sub("[^/#:]*$", "", iri[:-1])
    return "predicate", namespace, iri.removeprefix(namespace)
