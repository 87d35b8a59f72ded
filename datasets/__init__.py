"""Seeded generators of knowledge bases whose right links are known."""
