"""RDF in any syntax, as triples."""
