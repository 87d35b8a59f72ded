"""How far a name alone identifies an entity, judged by the names that the KB itself repeats.

That the KB has one "John Smith" says little: the user may mean one that it lacks. The chance of
that is taken to be the share of the KB's equally common names that several entities bear.
"""

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Ints, distinct, pair_keys, split_keys
from kgres.search.index import EntityIndex
from kgres.similarity import text
from kgres.similarity.values import read_values

# Enough names to tell a share of 1% from one of 5%. A smaller KB counts as padded with unique ones.
PEERS = 400


class Names:
    """The names and synonyms of a KB. Those that differ only in form have one key."""

    def __init__(self, index: EntityIndex) -> None:
        self._index = index
        folded = text.fold(index.names)
        forms, form_of = text.encode(read_values(index.names, folded)["canonical"])
        grams = sparse.scale_columns(text.grams(text.plain(folded)), index.gram_weights)
        rarity = np.zeros(len(forms))
        rarity[form_of] = sparse.row_norms(grams)
        # Keys run from short and common names to long and rare ones.
        self._key = np.argsort(np.argsort(rarity, kind="stable"))[form_of]
        self._bearers = split_keys(distinct(pair_keys(self._key, index.owner)))

    def of(self, entity: int) -> dict[str, int]:
        """The entity's names, each with its key."""
        rows = span(self._index.owner, entity)
        return dict(zip(self._index.names[rows], self._key[rows].tolist(), strict=True))

    def bearers(self, key: int, within: Bools) -> Ints:
        """The entities flagged in `within` that have the name with this key."""
        keys, entities = self._bearers
        found = entities[span(keys, key)]
        chosen: Ints = found[within[found]]
        return chosen

    def repeated(self, key: int, within: Bools) -> float:
        """The risk that a name is ambiguous: how many of those as rare have several bearers.

        It is a share of the PEERS names next to `key` in rarity, among the entities `within`.
        """
        keys, entities = self._bearers
        used, bearers = np.unique(keys[within[entities]], return_counts=True)
        first = np.clip(used.searchsorted(key) - PEERS // 2, 0, max(len(used) - PEERS, 0))
        return float((bearers[first : first + PEERS] > 1).sum() / PEERS)


def span(ordered: Ints, value: int) -> slice:
    """Where a sorted array holds this value."""
    wanted = ordered.dtype.type(value)  # or numpy would convert the whole array
    return slice(int(ordered.searchsorted(wanted)), int(ordered.searchsorted(wanted, "right")))
