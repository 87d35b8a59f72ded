"""A KB in the API's terms: entities, types and properties, each with an id and a name."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import polars as pl
from rapidfuzz import fuzz

from kgres.compute.arrays import Bools, Ints
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_parts
from kgres.kb.rows import own_ids
from kgres.kb.vocabulary import OWL, local_name
from kgres.reconcile.queries import Value
from kgres.search.index import entity_index
from kgres.wording import cut

Json = dict[str, Any]

EVERYTHING = OWL + "Thing"
# A description is one line under a candidate's name.
DESCRIPTION_FACTS, FACT_CHARACTERS = 4, 80
_DESCRIBING = {"description", "comment", "definition", "abstract", "scopeNote"}
# On rapidfuzz's scale of 0 to 100: about one wrong letter in five.
MIN_SUGGESTION = 80
CACHED_TYPES = 32
# A property is a key, such as an ISBN, if this share of its values are one entity's alone.
KEY_SHARE = 0.95


class Fact(NamedTuple):
    predicate: int
    text: str
    """A literal, or the name of the entity that the fact leads to."""
    target: int
    """That entity, or -1."""
    language: str
    holders: int
    """How many entities have this fact."""


class Terms:
    """The classes or the predicates of a KB, the most used first."""

    def __init__(
        self, kind: str, iris: Sequence[str], uses: Ints, labels: Mapping[str, str]
    ) -> None:
        self.kind, self.iris, self.uses = kind, iris, uses
        self.names = [labels.get(iri) or local_name(iri) or iri for iri in iris]
        self.by_use: list[int] = np.argsort(-uses, kind="stable").tolist()
        # A column's name is what people know a table's property by.
        self._known: dict[str, list[int]] = {}
        for at in self.by_use:
            for key in {iris[at], local_name(iris[at]), self.names[at]}:
                self._known.setdefault(key, []).append(at)

    def json(self, at: int) -> Json:
        return {"id": self.iris[at], "name": self.names[at]}

    def find(self, wanted: str) -> list[int]:
        """The term with this IRI, or all that have this label or end in this name."""
        if wanted not in self._known:
            near = (self.suggest(local_name(wanted)) or self.by_use)[:5]
            known = ", ".join(self.iris[at] for at in near) or "none"
            raise InputError(f"The KB has no {self.kind} {wanted[:200]!r}. It has {known}.")
        return self._known[wanted]

    def suggest(self, prefix: str) -> list[int]:
        """The terms for a typed text: equal ones, then those that start with it, then like ones."""
        typed, ranked = prefix.strip()[:200].lower(), []
        for place, at in enumerate(self.by_use):
            name, iri = self.names[at].lower(), self.iris[at].lower()
            forms = (name, local_name(iri), iri) if ":" in typed else (name, local_name(iri))
            starts = any(form.startswith(typed) for form in forms)
            alike = (fuzz.partial_ratio if len(name) > len(typed) else fuzz.ratio)(typed, name)
            if starts or alike >= MIN_SUGGESTION:
                ranked.append((typed not in forms, not starts, -alike, place))
        return [self.by_use[place] for *_, place in sorted(ranked)]


class Catalogue:
    def __init__(self, kb: KnowledgeBase) -> None:
        self.kb = kb
        self.everything = ~kb.blank
        """A blank node has no id that a client could keep, so it is never offered."""
        self.ids = own_ids(kb).fill_null(kb.entities["iri"]).rechunk()
        self._literals = kb.attributes.drop("datatype").with_columns(
            holders=pl.col("entity").n_unique().over("predicate", "value")
        )
        self._links = kb.relationships.with_columns(
            name=kb.entities["name"].gather(kb.relationships["object"]),
            holders=pl.len().over("predicate", "object"),
        )
        facts = pl.concat(t.select("predicate", "holders") for t in (self._literals, self._links))
        stated, size = facts["predicate"].to_numpy(), len(kb.predicates)
        uses = np.bincount(stated, minlength=size)
        self._keys = np.bincount(stated, facts["holders"].to_numpy() == 1, size) >= KEY_SHARE * uses
        self.properties = Terms("property", kb.predicates, uses, kb.labels)
        members = np.bincount(kb.types["class"].to_numpy(), minlength=len(kb.classes))
        self.types = Terms("type", (*kb.classes, EVERYTHING), np.append(members, 0), kb.labels)
        self._starts = [
            np.searchsorted(table.to_series().to_numpy(), np.arange(len(kb) + 1))
            for table in (kb.attributes, kb.relationships, kb.types)
        ]
        self._name_parts = name_parts(kb)
        self.members = lru_cache(CACHED_TYPES)(self._members)

    def id(self, entity: int) -> str:
        """A table's own id for a row, else the IRI."""
        return str(self.ids[entity])

    def entities(self, ids: Sequence[str]) -> Ints:
        """The inverse of `id`, which takes a row's IRI too; -1 for an unknown one."""
        rows = self.kb.ids([self.kb.base + quote(id, safe="") for id in ids])
        return np.where(rows >= 0, rows, self.kb.ids(ids))

    def name(self, entity: int) -> str:
        return self.kb.entities["name"][entity] or self.id(entity)

    def is_part_of_name(self, entity: int, text: str) -> bool:
        """Whether the entity has this text as a given or family name, and as no whole name."""
        words = text.casefold().split()
        facts = self.facts(entity) if self._name_parts else []
        under = {fact.predicate for fact in facts if fact.text.casefold().split() == words}
        under &= set(self.kb.name_predicates)
        return bool(under) and under <= self._name_parts

    def text_of(self, value: Value) -> str:
        """A query's value as text. An entity of this KB goes by its name here."""
        entity = int(self.entities([value.id])[0]) if value.id else -1
        return self.name(entity) if entity >= 0 else value.name or value.id or ""

    def json(self, entity: int) -> Json:
        classes = [at for _, at in self._rows(self.kb.types, 2, entity)]
        return {
            "id": self.id(entity),
            "name": self.name(entity),
            "description": self._description(entity),
            "type": [self.types.json(at) for at in classes],
        }

    def facts(self, entity: int) -> list[Fact]:
        literals, links = self._rows(self._literals, 0, entity), self._rows(self._links, 1, entity)
        return [Fact(p, value, -1, language, n) for _, p, value, language, n in literals] + [
            Fact(p, name, target, "", n) for _, p, target, name, n in links
        ]

    def statements(self, predicate: int) -> pl.DataFrame:
        """`entity` and `value`, which for a relationship is each name of the other entity."""
        own, index = pl.col("predicate") == predicate, entity_index(self.kb)
        names = pl.DataFrame({"object": index.owner, "value": index.names})
        links = self._links.filter(own).join(names, "object").select("value", entity="subject")
        return pl.concat([self._literals.filter(own).select(links.columns), links])

    def chance(self, fact: Fact) -> float:
        """The share of the property's other statements that have the same value."""
        others = int(self.properties.uses[fact.predicate]) - 1
        return (fact.holders - 1) / others if others else 1.0

    def is_key(self, fact: Fact) -> bool:
        return fact.holders == 1 and bool(self._keys[fact.predicate])

    def proposals(self, type: str) -> list[int]:
        """The properties that this type's members have, the commonest first."""
        members = self.members((type,), False)
        used = [
            table["predicate"].to_numpy()[members[table.to_series().to_numpy()]]
            for table in (self.kb.attributes, self.kb.relationships)
        ]
        counts = np.bincount(np.concatenate(used))
        return [int(at) for at in np.argsort(-counts, kind="stable") if counts[at]]

    def _members(self, types: tuple[str, ...], of_all: bool) -> Bools:
        """The entities of any or of all of these types, subclasses included."""
        each = []
        for wanted in types or (EVERYTHING,):
            iris = [self.types.iris[at] for at in self.types.find(wanted)]
            each.append(self.everything if EVERYTHING in iris else self.kb.members(iris))
        members: Bools = (np.all if of_all else np.any)(each, axis=0) & self.everything
        return members

    def _rows(self, table: pl.DataFrame, which: int, entity: int) -> list[tuple[Any, ...]]:
        first, end = self._starts[which][entity : entity + 2].tolist()
        return table.slice(first, end - first).rows() if end > first else []

    def _description(self, entity: int) -> str:
        """The entity's own description, or else some values that tell it from a namesake."""
        names, first = self.properties.names, dict[int, str]()
        # English first, as for names.
        for fact in sorted(self.facts(entity), key=lambda f: f.language[:2] not in ("", "en")):
            if fact.text and fact.predicate not in self.kb.name_predicates:
                first.setdefault(fact.predicate, fact.text)
        if own := [text for at, text in first.items() if names[at] in _DESCRIBING]:
            return cut(own[0], DESCRIPTION_FACTS * FACT_CHARACTERS)
        shown = list(first.items())[:DESCRIPTION_FACTS]
        return "; ".join(f"{names[at]}: {cut(text, FACT_CHARACTERS)}" for at, text in shown)
