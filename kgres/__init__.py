"""Link two RDF knowledge bases with no configuration and few questions."""
