"""What schema.org's JSON-LD context says, in short: nearly all of it follows from `@vocab`."""

import re

from kgres.kb.vocabulary import OWL, RDF, RDFS, SKOS, XSD

SCHEMA_ORG_URL = re.compile(
    r"(?i)(?:https?://)?(?:www\.)?schema\.org/?(?:#|docs/jsonldcontext\.json(?:ld)?)?"
)

_PREFIXES = {
    "schema": "http://schema.org/",
    "rdf": RDF,
    "rdfs": RDFS,
    "owl": OWL,
    "xsd": XSD,
    "skos": SKOS,
    "foaf": "http://xmlns.com/foaf/0.1/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dct": "http://purl.org/dc/terms/",
    "dcterms": "http://purl.org/dc/terms/",
    "dcat": "http://www.w3.org/ns/dcat#",
    "prov": "http://www.w3.org/ns/prov#",
}
# The usual properties whose strings are IRIs. With any other, a URL stays text.
_LINKS = (
    *("url", "sameAs", "image", "logo", "mainEntityOfPage", "isPartOf", "isBasedOn", "license"),
    *("contentUrl", "downloadUrl", "embedUrl", "thumbnailUrl", "hasMap", "codeRepository"),
)

SCHEMA_ORG = {
    "@vocab": _PREFIXES["schema"],
    "id": "@id",
    "type": "@type",
    **_PREFIXES,
    **{name: {"@id": f"schema:{name}", "@type": "@id"} for name in _LINKS},
}
