"""Find entities in one KB by their words, their IRI or their table's own id."""

from kgres.search.index import entity_index
from kgres.search.ranking import Hit, search

__all__ = ["Hit", "entity_index", "search"]
