"""RDF terms in the cells of a table, as SPARQL results have them: `<iri>` and `"text"@en`."""

import polars as pl

from kgres.kb.iris import rewrite
from kgres.reading.lines import unescape
from kgres.reading.triples import COLUMNS

IRI = r"^<([A-Za-z][A-Za-z0-9+.-]+:[^<>]*)>$"
NODE = rf"{IRI}|^_:\S+$"
# An IRI that has no brackets around it.
ABSOLUTE = r"^(?:https?://|urn:)\S+$"
# A literal whose datatype is a number's, and also one that Turtle writes without quotes.
TYPED_NUMBER = r'"\^\^\S*[#:](?:double|float|decimal|[A-Za-z]*[Ii]nt(?:eger)?|long|short)>?$'
NUMERIC = rf"{TYPED_NUMBER}|^[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?$"
TRIPLE_TITLES = (["s", "p", "o"], ["subject", "predicate", "object"])

_LITERAL = r'(?s)^"(?P<text>.*)"(?:@(?P<language>[\w-]+)|\^\^(?P<datatype><[^<>"]*>|\w*:\w+))$'
_BARE_LITERAL = r'^([^"@]+)(@(?:[a-z]{2}|mul)(?:-[A-Za-z]+)*)$'


def decoded(cells: pl.Series) -> pl.DataFrame:
    """`text`, `language` and `datatype`. A cell that is no term is its own text."""
    if not cells.str.contains('^["<]|@').any():
        none = pl.Series([""]).new_from_index(0, len(cells))
        return pl.DataFrame({"text": cells, "language": none, "datatype": none})
    if cells.str.contains(_BARE_LITERAL).all():  # A spreadsheet has taken the quotes away.
        cells = cells.str.replace_all("\\", "\\\\", literal=True).str.replace(
            _BARE_LITERAL, '"$1"$2'
        )
    parts = cells.str.extract_groups(_LITERAL).struct.unnest()
    text = rewrite(parts["text"], parts["text"].str.contains("\\", literal=True), unescape)
    return parts.select(
        text.fill_null(cells.str.replace(IRI, "$1")),
        pl.col("language").fill_null(""),
        pl.col("datatype").str.extract(IRI).fill_null(""),
    )


def unquoted(cells: pl.Series) -> pl.Series:
    """The cells, with each literal that has no language or datatype as its text."""
    plain = cells.str.contains('^".*"$')
    return rewrite(cells, plain, lambda cell: unescape(cell[1:-1]))


def statements(subjects: pl.Series, predicates: pl.Series, objects: pl.Series) -> pl.DataFrame:
    """The triples of a table that has one in each row."""
    # CSV results do not mark their IRIs.
    is_node = objects.str.contains(
        NODE if predicates.str.contains(IRI).all() else f"{ABSOLUTE}|^_:"
    )
    return (
        decoded(objects)
        .select(
            subject=decoded(subjects)["text"],
            predicate=decoded(predicates)["text"],
            object="text",
            datatype=pl.when(~is_node).then("datatype"),
            language="language",
        )
        .cast(pl.Schema(COLUMNS))
    )
