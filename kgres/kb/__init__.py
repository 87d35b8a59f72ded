"""The KnowledgeBase, and what follows from one alone: names, classes and adjacency."""
