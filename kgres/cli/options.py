"""The arguments and options that several commands share."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kgres.cli.terminal import progress_bar
from kgres.errors import InputError
from kgres.project.api import Project
from kgres.reading.options import ReadOptions
from kgres.reading.projects import is_project


def text(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=help, show_default=False)


def flag(name: str, help: str) -> Any:
    return Option(name, help=help)


# Paths are taken as strings: a KB may be a URL, and kgres has its own words for a missing file.
_KB = "RDF or tables: a file, a folder, an archive, a database or a SPARQL endpoint."
Folder = Annotated[str, Argument(metavar="PROJECT", help="The project's folder.")]
Left = Annotated[str, Argument(metavar="LEFT", help=_KB)]
Right = Annotated[str, Argument(metavar="RIGHT", help="The other KB.")]
Kbs = Annotated[list[str], Argument(metavar="KB...", help=_KB)]
Kb = Annotated[str, Argument(metavar="KB", help=_KB)]
Output = Annotated[
    str | None,
    Option("--output", "-o", metavar="FILE", help="Where to write; else standard output."),
]
Predicate = Annotated[
    str | None, text("--predicate", "IRI", "In place of owl:sameAs, such as skos:exactMatch.")
]
Json = Annotated[bool, flag("--json", "Print JSON.")]
Database = Annotated[
    str | None, text("--database", "URL", "A PostgreSQL database; also KGRES_DATABASE.")
]

LeftBase = Annotated[str | None, text("--left-base", "IRI", "What precedes the ids in LEFT.")]
RightBase = Annotated[str | None, text("--right-base", "IRI", "What precedes the ids in RIGHT.")]
SourcesBase = Annotated[
    str | None, text("--base", "IRI", "What precedes the ids of one KB, or of three or more.")
]
_COLUMN = "A column or a property"
Ignore = Annotated[
    list[str] | None, text("--ignore", "COLUMN", f"{_COLUMN} to leave out. Repeatable.")
]
NameColumns = Annotated[
    list[str] | None, text("--name-column", "COLUMN", f"{_COLUMN} that holds names. Repeatable.")
]
MustAgree = Annotated[
    list[str] | None,
    text("--must-agree", "COLUMN|LEFT=RIGHT", "Link no pair that differs in it. Repeatable."),
]
Rules = Annotated[list[str] | None, text("--rules", "FILE", "A rule file. Repeatable.")]
Joined = Annotated[bool, flag("--joined", "Write your table, with each row's match or cluster.")]
Best = Annotated[bool, flag("--best", "With --joined, each row once, with its surest match.")]
Clusters = Annotated[bool, flag("--clusters", "Write each record with the number of its cluster.")]
Merged = Annotated[bool, flag("--merged", "Write one record for each cluster.")]
Newest = Annotated[
    str | None, text("--newest", "COLUMN", "With --merged, the record that is latest here leads.")
]
Provenance = Annotated[
    bool, flag("--provenance", "With --merged, add the record that each value is from.")
]
Encoding = Annotated[str | None, text("--encoding", "NAME", "For files that are not UTF-8.")]
_PART = "Of an endpoint, take only this: a class, a SELECT or CONSTRUCT query, or its file."

Types = Annotated[
    list[str] | None, text("--type", "IRI", "Ask about and export only this class. Repeatable.")
]
Tables = Annotated[
    list[str] | None,
    text("--table", "NAME", "Link only this table's rows; the others are evidence. Repeatable."),
]
Seeds = Annotated[
    list[str] | None, text("--seeds", "FILE", "Known links, or a filled-in sheet. Repeatable.")
]
Doubtful = Annotated[
    str | None, text("--doubtful", "FILE", "Write the pairs left for review, as a sheet.")
]
CARDINALITIES = "auto|1:1|1:n|n:1|n:m"
CardinalityOption = Annotated[
    str, Option("--cardinality", metavar=CARDINALITIES, help="1:n if RIGHT holds duplicates.")
]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of random choices.")]
Embeddings = Annotated[
    str | None, text("--model", "NAME", "Compare names by meaning too: an embedding model.")
]
Scheduler = Annotated[
    str | None, text("--scheduler", "ADDRESS", "Run the heavy stages on this Dask cluster.")
]
Memory = Annotated[
    str | None,
    text("--memory", "SIZE", "Such as 2GB. KBs that do not fit are worked through on disk."),
]


@dataclass(frozen=True)
class Reading:
    """The options of every command that reads a KB. `grouped` puts them on the command line."""

    strict: Annotated[
        bool, flag("--strict", "Refuse a bad line or IRI; do not skip or repair it.")
    ] = False
    id_columns: Annotated[
        list[str] | None, text("--id-column", "NAME", "A table's column of ids. Repeatable.")
    ] = None
    entity_columns: Annotated[
        list[str] | None,
        text("--entity-column", "NAME", "A column of names that become entities. Repeatable."),
    ] = None
    foreign_keys: Annotated[
        list[str] | None,
        text(
            "--foreign-key",
            "TABLE.COLUMN=TABLE.COLUMN",
            "A key; or none, if the right is empty. Repeatable.",
        ),
    ] = None
    encoding: Encoding = None
    context: Annotated[
        str | None, text("--context", "FILE", "A JSON-LD context to use in place of a remote one.")
    ] = None

    def _over(self, start: ReadOptions, query: str | None, **more: Any) -> ReadOptions:
        """`start`, with those of these options and `more` that were given."""
        given = {field.name: getattr(self, field.name) for field in fields(Reading)} | more
        given["context"] = self.context and str(Path(self.context).absolute())
        given["query"] = query and _query_text(query)
        return replace(start, **{name: value for name, value in given.items() if value})


@dataclass(frozen=True)
class OneKb(Reading):
    base: Annotated[str | None, text("--base", "IRI", "What precedes ids and relative IRIs.")] = (
        None
    )
    query: Annotated[str | None, text("--query", "QUERY", _PART)] = None

    def options(self, *kbs: str, **columns: list[str] | None) -> ReadOptions:
        """How to read these KBs. A project's folder among them is refused."""
        options = self._over(ReadOptions(), self.query, base=self.base, **columns)
        for kb in kbs:
            check_no_project(kb, "Give the file of one KB instead.")
        return options


@dataclass(frozen=True)
class TwoKbs(Reading):
    ignore: Ignore = None
    name_columns: NameColumns = None
    more_left: Annotated[
        list[str] | None, text("--left-file", "FILE", "More of LEFT. Repeatable.")
    ] = None
    more_right: Annotated[
        list[str] | None, text("--right-file", "FILE", "More of RIGHT. Repeatable.")
    ] = None
    left_base: LeftBase = None
    right_base: RightBase = None
    left_query: Annotated[str | None, text("--left-query", "QUERY", _PART)] = None
    right_query: Annotated[str | None, text("--right-query", "QUERY", "The same for RIGHT.")] = None

    @property
    def files(self) -> list[object]:
        """What these options have a command read, and so what its output must not replace."""
        return [self.more_left, self.more_right, self.context, self.left_query, self.right_query]

    def options(
        self, left: ReadOptions, right: ReadOptions, base: str | None = None
    ) -> tuple[ReadOptions, ReadOptions]:
        """Each side's options, with those that were given in place of its own."""
        columns = {"ignore_columns": self.ignore, "name_columns": self.name_columns}
        return (
            self._over(left, self.left_query, base=base or self.left_base, **columns),
            self._over(right, self.right_query, base=self.right_base, **columns),
        )

    def sides(
        self, kbs: list[str], within: bool = False, base: str | None = None
    ) -> tuple[list[str], list[str]]:
        """The files of the left and of the right KB. Sources (`within`) are all on the left."""
        if not within:
            if base:
                raise InputError("Two KBs each have a base. Give --left-base and --right-base.")
            return [kbs[0], *(self.more_left or ())], [kbs[1], *(self.more_right or ())]
        if self.more_left or self.more_right or self.right_base or self.right_query:
            raise InputError(
                "Sources have no left and right. "
                "Give each file as a KB, and their base with --base."
            )
        return kbs, []


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of the command's parameter `reading` as an option of its own.

    Typer knows no groups of options. The command gets their values back as one object.
    """
    own = dict(signature(command).parameters)
    group = own.pop("reading").annotation
    members = signature(group).parameters

    @wraps(command)
    def gathering(**given: Any) -> None:
        reading = group(**{name: given.pop(name) for name in members})
        command(reading=reading, **given)

    shown = [*own.values(), *members.values()]
    vars(gathering)["__signature__"] = Signature(shown)
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return gathering


def _query_text(query: str) -> str:
    """The query itself, read from its file if it names one. A project keeps the text."""
    if "{" in query or not os.path.exists(query):  # noqa: PTH110 (Path raises for a long name)
        return query
    from kgres.reading.files import only_document
    from kgres.reading.text import read_text

    with only_document(Path(query)) as document:
        if not (found := "".join(read_text(document, ReadOptions(), []))).strip():
            raise InputError(f"{query} is empty. Write a class or a query in it.")
    return found


@contextmanager
def opened(folder: str, database: str | None) -> Iterator[Project]:
    with (
        progress_bar() as progress,
        Project(folder, database=database, progress=progress) as project,
    ):
        yield project


def check_table(output: str | None) -> None:
    """Refuse an output for a table whose name promises another format, as questions.ttl does."""
    if Path(output or "").suffix.lower() not in ("", ".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(
            f"{output}: this is written as a table. End the name in .csv, .tsv or .xlsx."
        )


def check_no_project(path: str, remedy: str) -> None:
    """Refuse a project's folder where a file is wanted: most commands do take a project first."""
    with suppress(OSError):
        if is_project(Path(path)):
            raise InputError(f"{path} is a project. {remedy}")
