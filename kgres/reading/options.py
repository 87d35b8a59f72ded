"""What settles the ambiguities of an input file."""

import codecs
import re
from dataclasses import dataclass
from os import fspath

from kgres.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read one KB. `ReadOptions(**json)` undoes `dataclasses.asdict`.

    >>> options = kgres.ReadOptions(base="https://staff.example/", id_columns=("id",))
    >>> kgres.link_table("staff.csv", "authors.csv", left_options=options)["left"][0]
    'https://staff.example/ada'
    """

    side: str = ""
    """Set it to "left" or "right" when there are two KBs: each then has its own default base."""
    base: str | None = None
    """What relative IRIs resolve against, and what precedes the id of a table's row."""
    strict: bool = False
    """Refuse a bad line or an illegal IRI, where the default is to skip or repair it."""
    id_columns: tuple[str, ...] = ()
    """A table takes its ids from the first of these columns that it has."""
    entity_columns: tuple[str, ...] = ()
    """Columns whose cells list names. Each name becomes an entity that the row links to."""
    encoding: str | None = None
    """For files that are not UTF-8 and do not say what they are."""
    context: str | None = None
    """The path of a JSON-LD context that stands in for a remote one."""
    query: str | None = None
    """The part of an endpoint to take: a class's IRI, or a SELECT or CONSTRUCT query."""
    name_columns: tuple[str, ...] = ()
    """The columns, or IRIs of properties, that hold names, best first; else they are found."""
    ignore_columns: tuple[str, ...] = ()
    """The columns or properties that linking leaves out, as if they were not there."""
    foreign_keys: tuple[str, ...] = ()
    """Keys between tables, as `books.author_id=authors.id`. `books.pages=` denies a guessed one."""

    def __post_init__(self) -> None:
        lists = "id_columns", "entity_columns", "name_columns", "ignore_columns", "foreign_keys"
        for field in lists:
            names = getattr(self, field)
            object.__setattr__(
                self, field, tuple(filter(None, [names] if isinstance(names, str) else names))
            )
        if self.context is not None:  # A project stores its options as JSON.
            object.__setattr__(self, "context", fspath(self.context))
        if self.base is not None and not re.match(r"[A-Za-z][A-Za-z0-9+.-]*:", self.base):
            raise InputError(
                f"The base {self.base!r} is not an absolute IRI. "
                f"Give {self.base_option} one such as https://example.org/id/."
            )
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"The encoding {self.encoding!r} is unknown. "
                    "Give --encoding a name such as utf-8, windows-1252 or shift_jis."
                ) from None

    @property
    def base_option(self) -> str:
        """The command-line option that sets the base, for messages."""
        return f"--{self.side}-base" if self.side else "--base"

    @property
    def base_iri(self) -> str:
        """The default is not the file's location, so that IRIs and answers survive a move."""
        from kgres.kb.iris import repair_iri

        return repair_iri(self.base or f"https://{self.side or 'kb'}.kgres.invalid/")
