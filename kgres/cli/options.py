"""The arguments and options that several commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kgres.cli.terminal import progress_bar
from kgres.errors import InputError
from kgres.project.commanded import CommandProject
from kgres.project.overwriting import is_project
from kgres.reading.options import ReadOptions

GIVE_KB = "Give the file of one KB instead."


def text(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=help, show_default=False)


def flag(name: str, help: str) -> Any:
    return Option(name, help=help)


# Paths are taken as strings: a KB may be a URL, and kgres has its own words for a missing file.
_KB = "RDF or a table: a file, a folder, an archive or a SPARQL endpoint."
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

MoreLeft = Annotated[list[str] | None, text("--left-file", "FILE", "More of LEFT. Repeatable.")]
MoreRight = Annotated[list[str] | None, text("--right-file", "FILE", "More of RIGHT. Repeatable.")]
LeftBase = Annotated[str | None, text("--left-base", "IRI", "What precedes the ids in LEFT.")]
RightBase = Annotated[str | None, text("--right-base", "IRI", "What precedes the ids in RIGHT.")]
Base = Annotated[str | None, text("--base", "IRI", "What precedes ids and relative IRIs.")]
SourcesBase = Annotated[
    str | None, text("--base", "IRI", "What precedes the ids of one KB, or of three or more.")
]
Strict = Annotated[bool, flag("--strict", "Refuse a bad line or IRI; do not skip or repair it.")]
IdColumns = Annotated[
    list[str] | None, text("--id-column", "NAME", "A table's column of ids. Repeatable.")
]
EntityColumns = Annotated[
    list[str] | None,
    text("--entity-column", "NAME", "A column of names that become entities. Repeatable."),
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
Joined = Annotated[bool, flag("--joined", "Write the left table, with each row's match beside it.")]
Encoding = Annotated[str | None, text("--encoding", "NAME", "For files that are not UTF-8.")]
Context = Annotated[
    str | None, text("--context", "FILE", "A JSON-LD context to use in place of a remote one.")
]
_PART = "Of an endpoint, take only this: a class, a SELECT or CONSTRUCT query, or its file."
LeftQuery = Annotated[str | None, text("--left-query", "QUERY", _PART)]
RightQuery = Annotated[str | None, text("--right-query", "QUERY", "The same for RIGHT.")]
Query = Annotated[str | None, text("--query", "QUERY", _PART)]

Types = Annotated[
    list[str] | None, text("--type", "IRI", "Ask about and export only this class. Repeatable.")
]
Seeds = Annotated[str | None, text("--seeds", "FILE", "Known links.")]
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
    str | None, text("--memory", "SIZE", "Such as 2GB. A KB that does not fit is searched on disk.")
]


def reading(
    start: ReadOptions,
    base: str | None,
    strict: bool,
    id_columns: list[str] | None,
    entity_columns: list[str] | None,
    encoding: str | None,
    context: str | None,
    query: str | None,
    ignore: list[str] | None = None,
    name_columns: list[str] | None = None,
) -> ReadOptions:
    """`start`, with the options that were given."""
    given: dict[str, Any] = {
        "base": base,
        "strict": strict,
        "id_columns": id_columns,
        "entity_columns": entity_columns,
        "encoding": encoding,
        "context": context and str(Path(context).absolute()),
        "query": query and _query_text(query),
        "ignore_columns": ignore,
        "name_columns": name_columns,
    }
    return replace(start, **{name: value for name, value in given.items() if value})


def _query_text(query: str) -> str:
    """The text is what a project keeps, so that the file may go."""
    if "{" in query or not os.path.exists(query):  # noqa: PTH110 (Path raises for a long name)
        return query
    from kgres.reading.files import only_document
    from kgres.reading.text import read_text

    with only_document(Path(query)) as document:
        if not (found := "".join(read_text(document, ReadOptions(), []))).strip():
            raise InputError(f"{query} is empty. Write a class or a query in it.")
    return found


@contextmanager
def opened(folder: str, database: str | None) -> Iterator[CommandProject]:
    with (
        progress_bar() as progress,
        CommandProject(folder, database=database, progress=progress) as project,
    ):
        yield project


def check_table(output: str | None) -> None:
    """A name such as questions.ttl would promise what the file does not hold."""
    if Path(output or "").suffix.lower() not in ("", ".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(
            f"{output}: this is written as a table. End the name in .csv, .tsv or .xlsx."
        )


def check_no_project(path: str, remedy: str) -> None:
    """Most commands take a project first, so it is easily given to those that do not."""
    with suppress(OSError):
        if is_project(Path(path)):
            raise InputError(f"{path} is a project. {remedy}")
