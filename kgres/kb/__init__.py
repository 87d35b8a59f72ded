"""Read RDF and tables into a KnowledgeBase."""
