"""The keys between a KB's tables: those that the user gives, those declared, and those found."""

from collections.abc import Iterator, Sequence

from kgres.errors import InputError
from kgres.kb.foreign_keys import parse_key
from kgres.kb.tables import ForeignKey
from kgres.reading.options import ReadOptions
from kgres.reading.tables.drafts import Draft, Key
from kgres.reading.tables.ids import columns_named
from kgres.reading.tables.key_search import find_keys


def keys_between(drafts: Sequence[Draft], options: ReadOptions, notes: list[str]) -> list[Key]:
    """The user's word on a column stands, and then the database's."""
    by_name, keys = {draft.name: draft for draft in drafts}, list[Key]()
    titles = {draft.name: list(draft.body.titles.values()) for draft in drafts}
    denied = set[tuple[Draft, int]]()
    for text in options.foreign_keys:
        try:
            said = parse_key(text, titles)
        except InputError:  # It may be meant for the other KB; `check_choices` sees to that.
            continue
        table = by_name[said.table]
        if said.target:
            keys.append(_given(said, table, by_name[said.target]))
        else:
            denied |= {(table, at) for at in columns_named(table.body.titles, said.columns)}
    given = {(key.table, column) for key in keys for column in key.columns}
    guessed = [key for key in _declared(drafts) if not _uses(key, given)]
    # A denied key is found first, so that no copy of it is found in its place.
    guessed += find_keys(drafts, keys + guessed, notes)
    return keys + [key for key in guessed if not _uses(key, denied)]


def _uses(key: Key, columns: set[tuple[Draft, int]]) -> bool:
    return any((key.table, column) in columns for column in key.columns)


def _given(said: ForeignKey, table: Draft, target: Draft) -> Key:
    key = _numbered(said, table, target)
    if key is None or key.rows.is_empty():
        raise InputError(
            f"The key {said} joins no rows: the two sides have no value in common. "
            "Check the columns given for --foreign-key."
        )
    values = target.values(key.target_columns)["text"]
    if key.target_columns != (target.key,) and 2 * values.n_unique() < len(values):
        raise InputError(
            f"The key {said} names no single rows, since the values on its right repeat. "
            "Give --foreign-key the column that points first, and the ids after it."
        )
    return key


def _declared(drafts: Sequence[Draft]) -> Iterator[Key]:
    named = {(draft.document, draft.own_name.lower()): draft for draft in drafts}
    for draft in drafts:
        if draft.parent and (above := named.get((draft.document, draft.parent[0].lower()))):
            yield Key(draft, (), above, (), "nested")
        for said in draft.declared:
            target = named.get((draft.document, said.target.lower()))
            if target and (key := _numbered(said, draft, target)):
                yield key


def _numbered(said: ForeignKey, table: Draft, target: Draft) -> Key | None:
    """None if a column has no values. A key that names no columns of its target means the ids."""
    own, other = (
        tuple(at for name in names for at in columns_named(draft.body.titles, (name,))[:1])
        for draft, names in ((table, said.columns), (target, said.target_columns))
    )
    other = other or (() if target.key is None else (target.key,))
    filled = {*own} <= {*table.body.columns} and {*other} <= {*target.body.columns}
    usable = filled and len(own) == len(other) > 0
    return Key(table, own, target, other, said.origin) if usable else None
