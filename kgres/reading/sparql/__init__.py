"""A SPARQL endpoint, as triples."""
