"""A foreign key as a user writes it, and which tables the keys join."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from kgres.errors import InputError
from kgres.kb.rows import find_titles, table_names
from kgres.kb.tables import ForeignKey

T = TypeVar("T", bound=Hashable)


def parse_key(text: str, titles: Mapping[str, Sequence[str]]) -> ForeignKey:
    """Read "books.author_id=authors.id", given each table's titles.

    With nothing after the "=", the key has no target: the user denies it. Names may hold dots,
    commas and equals signs themselves, so each way of cutting the text is tried.
    """
    cuts = [at for at, sign in enumerate(text) if sign == "="]
    problem = f"The key {text!r} is unclear. Write it as books.author_id=authors.id."
    for at in cuts:
        try:
            table, columns = _end(text[:at].strip(), titles)
            after = text[at + 1 :].strip()
            target, ends = _end(after, titles) if after else ("", columns)
        except InputError as error:
            problem = f"The key {text!r} cannot be used. {error}"
            continue
        if columns and len(ends or [""]) == len(columns):
            return ForeignKey(table, columns, target, ends if target else (), "given")
        problem = f"The key {text!r} needs as many columns on its left as on its right."
    raise InputError(problem)


def _end(text: str, titles: Mapping[str, Sequence[str]]) -> tuple[str, tuple[str, ...]]:
    """A table and its columns, from "table.one,other"."""
    problem = f"No table is named in {text!r}. The tables are {_listed(titles)}."
    for at in [*(at for at, sign in enumerate(text) if sign == "."), len(text)][::-1]:
        for table in table_names(list(titles), text[:at])[:1]:
            if at == len(text):
                return table, ()
            own, rest = titles[table], text[at + 1 :]
            names = [rest] if rest in own else [name.strip() for name in rest.split(",")]
            found = [find_titles(own, name.removeprefix(text[: at + 1])) for name in names]
            if all(found):
                return table, tuple(own[places[0]] for places in found)
            lacking = names[found.index([])]
            problem = f"The table {table!r} has no column {lacking!r}, but {_listed(own)}."
    raise InputError(problem)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(repr(name[:40]) for name in list(names)[:30]) or "none"


def joined_groups(tables: Iterable[T], joins: Iterable[tuple[T, T]]) -> dict[T, list[T]]:
    """Per table: all that keys join it to, directly or not, with itself, in the order given."""
    order = list(tables)
    groups = {table: {table} for table in order}
    for one, other in joins:
        both = groups[one] | groups[other]
        groups |= dict.fromkeys(both, both)
    return {table: [other for other in order if other in groups[table]] for table in order}
