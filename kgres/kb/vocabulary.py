"""The standard IRIs that reading and writing rely on."""

import re
from urllib.parse import unquote

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
SKOS_XL = "http://www.w3.org/2008/05/skos-xl#"
OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"
ALIGNMENT = "http://knowledgeweb.semanticweb.org/heterogeneity/alignment#"

TYPE = RDF + "type"
LABEL = RDFS + "label"
SUBCLASS_OF = RDFS + "subClassOf"
SAME_AS = OWL + "sameAs"
DIFFERENT_FROM = OWL + "differentFrom"
EQUIVALENT_CLASS = OWL + "equivalentClass"
CLASS = OWL + "Class"
CLASS_TYPES = (CLASS, RDFS + "Class")

# Wikidata states classes with its own properties.
INSTANCE_OF = "http://www.wikidata.org/prop/direct/P31"
KIND_OF = "http://www.wikidata.org/prop/direct/P279"


def local_name(iri: str) -> str:
    """The last part of an IRI, decoded."""
    return unquote(re.split(r"[/#:]", iri.rstrip("/#"))[-1])
