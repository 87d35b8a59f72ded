"""The lists from which the owner picks columns, and what a form says that they picked."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np
from starlette.datastructures import FormData

from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ROW_CLASS, all_titles, find_titles, short_title, title_of
from kgres.kb.tables import ForeignKey, Table
from kgres.kb.vocabulary import local_name
from kgres.reading.options import ReadOptions
from kgres.similarity.columns import column_kinds

# The fields of `ReadOptions` that hold columns, and their headings.
ROLES = {
    "id_columns": "Id column",
    "name_columns": "Name column",
    "ignore_columns": "Ignore",
    "entity_columns": "Entities",
}

Agreement = tuple[str, str]
"""A left and a right column that must agree."""


@dataclass(frozen=True)
class Columns:
    """The columns or properties of one side. Each goes by its title, or else by its IRI."""

    labels: Mapping[str, str]
    """No two are the same."""
    kinds: Mapping[str, str]
    comparable: Collection[str]
    """Those that hold values, whether or not they are ignored now."""
    kb: KnowledgeBase | None = None

    @classmethod
    def of(cls, kb: KnowledgeBase) -> "Columns":
        titles = all_titles(kb.as_read)
        short = {title: kb.labels.get(title) or short_title(title) for title in titles}
        uses = Counter(short.values())
        labels = {title: text if uses[text] == 1 else title for title, text in short.items()}
        stated = {title_of(kb.base, iri) for iri in kb.as_read.predicates}
        return cls(labels, column_kinds(kb), stated, kb)

    @property
    def tables(self) -> tuple[Table, ...]:
        return () if self.kb is None else self.kb.tables

    @property
    def foreign_keys(self) -> tuple[ForeignKey, ...]:
        return () if self.kb is None else self.kb.foreign_keys

    @cached_property
    def places(self) -> dict[str, list[str]]:
        """If there are several tables: the names of those that have each title."""
        found: dict[str, list[str]] = {}
        for table in self.tables if len(self.tables) > 1 else ():
            for title in table.titles:
                found.setdefault(" ".join(title.split()), []).append(table.name)
        return found

    def picked(self, options: ReadOptions, role: str) -> list[str]:
        """The titles that the options mean. A name that this side lacks stands for itself."""
        titles, found = list(self.labels), list[str]()
        for name in getattr(options, role):
            meant = []
            if self.kb is not None:
                meant = find_titles(titles, title_of(self.kb.base, name), self.kb.labels)
            found += [titles[at] for at in meant] or [name]
        return list(dict.fromkeys(found))

    def rows(self, options: ReadOptions, roles: Collection[str]) -> dict[str, list[str]]:
        """Each title with the roles that it has now."""
        found: dict[str, list[str]] = {title: [] for title in self.labels}
        for role in roles:
            for title in self.picked(options, role):
                found.setdefault(title, []).append(role)
        return found

    def changed(self, options: ReadOptions, role: str, sent: Sequence[str]) -> tuple[str, ...]:
        """The role's new columns. Those that stay keep their order, which ranks names and ids."""
        old = self.picked(options, role)
        if set(old) == set(sent):
            return tuple(getattr(options, role))
        return tuple(dict.fromkeys([*(title for title in old if title in sent), *sent]))


UNREAD = Columns({}, {}, ())


def class_choices(kbs: Sequence[KnowledgeBase]) -> dict[str, str]:
    """By its IRI, each class of RDF with the number of its own members, the largest first."""
    sizes, labels = Counter[str](), dict[str, str]()
    for kb in kbs:
        of_rows = {kb.base + ROW_CLASS, *(table.row_class for table in kb.tables)}
        counts = np.bincount(kb.types["class"], minlength=len(kb.classes)).tolist()
        for iri, count in zip(kb.classes, counts, strict=True):
            if iri not in of_rows:
                sizes[iri] += count
                labels[iri] = kb.labels.get(iri) or local_name(iri)
    uses = Counter(labels.values())
    return {
        iri: f"{labels[iri] if uses[labels[iri]] == 1 else iri} ({count:,})"
        for iri, count in sizes.most_common()
    }


def texts(form: FormData, name: str) -> list[str]:
    return [value for value in form.getlist(name) if isinstance(value, str)]


def agreements(left: Sequence[str], right: Sequence[str]) -> list[Agreement]:
    """From the two lists of each row of the form. Where one is left open, it is the other."""
    pairs = zip_longest(left, right, fillvalue="")
    return list(dict.fromkeys((one or other, other or one) for one, other in pairs if one or other))


def as_options(pairs: Sequence[Agreement]) -> list[str]:
    """As `--must-agree` takes them."""
    return ["=".join(pair) for pair in pairs]
