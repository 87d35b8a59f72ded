"""Which source or table an entity is from, and what to call the keys that join the tables."""

import re
from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import row_places, title_of

_origins: WeakKeyDictionary[KnowledgeBase, pl.Series] = WeakKeyDictionary()
_labels: WeakKeyDictionary[KnowledgeBase, dict[str, str]] = WeakKeyDictionary()
# What marks a column as a key, and says nothing to one who reads the row that it names.
_KEY_WORD = re.compile(r"(?i:[_ .-](?:id|key|fk|no|nr|ref))$|(?<=[a-z])I[dD]$|^(?i:id|fk)[_ ]")


def origin_of(kb: KnowledgeBase, entity: int) -> str:
    """The source or the table that an entity is from; "" if its KB has only one."""
    if kb not in _origins:
        _origins[kb] = _all_origins(kb)
    return str(_origins[kb].item(entity))


def _all_origins(kb: KnowledgeBase) -> pl.Series:
    origins = pl.repeat(None, len(kb), dtype=pl.String, eager=True)
    if len(kb.tables) > 1:
        origins = row_places(kb, np.arange(len(kb)))["table"]
    if kb.sources.width and kb.sources["source"].n_unique() > 1:
        stated = kb.sources.unique("iri", keep="first")
        sources = kb.entities.join(stated, "iri", "left", maintain_order="left")["source"]
        related = len(kb.tables) > len({table.source for table in kb.tables})
        origins = (sources + ": " + origins).fill_null(sources) if related else sources
    return origins.fill_null("").rechunk()


def key_labels(kb: KnowledgeBase) -> dict[str, str]:
    """By a key's IRI, with "^" before it if it is followed backwards: what the rows there are.

    So `match_id` leads to the "match", and back from there to the "goals".
    """
    if kb not in _labels:
        _labels[kb] = _key_labels(kb) if kb.foreign_keys else {}
    return _labels[kb]


def _key_labels(kb: KnowledgeBase) -> dict[str, str]:
    edges = kb.relationships.unique("predicate", keep="first", maintain_order=True)
    starts, ends = (row_places(kb, edges[end].to_numpy())["table"] for end in ("subject", "object"))
    joins = [join for join in zip(edges["predicate"], starts, ends, strict=True) if all(join[1:])]
    between = Counter(frozenset(tables) for _, *tables in joins)
    columns = {key.columns[0] for key in kb.foreign_keys if len(key.columns) == 1}
    labels = {}
    for predicate, start, end in joins:
        iri = kb.predicates[predicate]
        title = title_of(kb.base, iri)
        role = (_KEY_WORD.sub("", title) or title).replace("_", " ")
        is_alone = start != end and between[frozenset((start, end))] == 1
        labels[iri] = end if is_alone and (title not in columns or role.lower() == "id") else role
        labels[f"^{iri}"] = start if is_alone else f"{start}, as {role}"
    return labels
