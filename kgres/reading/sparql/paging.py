"""Read a SPARQL endpoint, or a part of it, a page at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from kgres.errors import InputError
from kgres.kb.titles import Kind, kind_of
from kgres.kb.vocabulary import TYPE, XSD
from kgres.progress import Progress
from kgres.reading.sparql.blank_rows import BlankRows, is_blank
from kgres.reading.sparql.endpoint import Endpoint
from kgres.reading.sparql.queries import (
    Selection,
    described,
    in_written_order,
    neighbours_properties,
    neighbours_values,
    selection_of,
    triples_of,
)
from kgres.reading.sparql.results import Row, Term, results_grid
from kgres.reading.tables.grid import Grid
from kgres.reading.triples import COLUMNS

# The server sorts anew for each page, so pages are large. One that caps its replies sends less.
PAGE_TRIPLES = 100_000

_FLOATS = (XSD + "double", XSD + "float")
_SERVICE = "http://www.w3.org/ns/sparql-service-description#"
_VIRTUOSO = pl.col("predicate").str.starts_with("http://www.openlinksw.com/schemas/virtrdf#")
# What Virtuoso says about itself, and shows in its default graph. "w2" is its own slip.
_HOUSEKEEPING = (
    pl.col("subject").str.contains(r"^http://www\.(?:openlinksw\.com/|w[23]\.org/ns/ldp#)")
    | _VIRTUOSO
    | pl.col("predicate").str.starts_with(_SERVICE)
    | (pl.col("predicate") == TYPE) & pl.col("object").str.starts_with(_SERVICE)
)


def read_endpoint(
    url: str, query: str | None, notes: list[str], progress: Progress
) -> Iterator[pl.DataFrame | Grid]:
    """Chunks of triples or, for a SELECT query of several variables, one table."""
    endpoint = Endpoint(url)
    pager = _Pager(endpoint, notes, progress, BlankRows(endpoint))
    query = query or endpoint.parameters.get("query")
    yield from _part(pager, query) if query else _whole(pager)
    yield from pager.blank_triples()


def _whole(pager: "_Pager") -> Iterator[pl.DataFrame]:
    """The default graph or, where that is empty, all the named graphs."""
    endpoint = pager.endpoint
    selection = triples_of("?s ?p ?o")
    # An empty default graph that was asked for by name is no reason to read all the others.
    if not (total := pager.count(selection)) and "default-graph-uri" not in endpoint.parameters:
        total = pager.count(selection := triples_of("GRAPH ?g { ?s ?p ?o }"))
    own = 0
    for triples in pager.triples(selection, total):
        is_virtuoso = endpoint.is_virtuoso or triples.select(_VIRTUOSO.any()).item()
        data = triples.filter(~_HOUSEKEEPING) if is_virtuoso else triples
        own += triples.height - data.height
        yield data
    if own:
        pager.notes.append(f"{endpoint.name}: {own:,} triples about Virtuoso itself were left out.")


def _part(pager: "_Pager", query: str) -> Iterator[pl.DataFrame | Grid]:
    endpoint = pager.endpoint

    def namespaces(prologue: str, prefixes: list[str]) -> list[str]:
        names = [f"p{at}" for at in range(len(prefixes))]
        asked = " ".join(f"({prefix} AS ?p{at})" for at, prefix in enumerate(prefixes))
        rows = endpoint.select(f"{prologue}SELECT {asked} WHERE {{}}").rows(names)
        if len(rows) != 1 or not all(rows[0]):
            raise endpoint.refusal("did not say what the query's prefixes stand for")
        return [term.value for term in rows[0] if term]

    selection = selection_of(query, namespaces)
    if not selection.variables:
        found = endpoint.select(selection.query("*", selection.pattern, "LIMIT 1")).variables
        selection = replace(selection, variables=in_written_order(found, selection))
    members, around = None, list[Selection]()
    if len(selection.variables) == 1 and selection.template is None:
        members = selection
        selection, *around = described(members)
    if not selection.variables or not (total := pager.count(selection)):
        raise endpoint.refusal(
            "has nothing that matches the class or query", "Check its IRIs, and their prefixes."
        )
    if selection.template is not None:
        yield from pager.triples(selection, total)
    else:
        rows = [row for page in pager.pages(selection, total) for row in page]
        rows += [row for _, blank in pager.blanks.settled() for row in blank]
        yield results_grid(endpoint.name, selection.variables, rows)
    if members and (naming := _naming_properties(pager, members)):
        around.append(neighbours_values(members, naming))
    for more in around:
        yield from pager.triples(more, pager.count(more))


def _naming_properties(pager: "_Pager", members: Selection) -> list[str]:
    """Those of the neighbours' properties that would name them in a file."""
    used = neighbours_properties(members)
    rows = (row for page in pager.pages(used, pager.count(used)) for row in page)
    return sorted(term.value for (term,) in rows if term and kind_of(term.value) != Kind.OTHER)


@dataclass
class _Pager:
    endpoint: Endpoint
    notes: list[str]
    progress: Progress
    blanks: BlankRows
    filled_rows: int = 0

    def count(self, selection: Selection) -> int:
        query = selection.query("(COUNT(*) AS ?n)", selection.distinct())
        try:
            return int(self.endpoint.select(query).bindings[0]["n"].value)
        except (LookupError, ValueError) as error:
            raise self.endpoint.refusal("did not count its triples") from error

    def triples(self, selection: Selection, total: int) -> Iterator[pl.DataFrame]:
        """Those without a blank node of the server's. The others follow in `blank_triples`."""
        return (self._filled(selection, page) for page in self.pages(selection, total))

    def blank_triples(self) -> Iterator[pl.DataFrame]:
        return (self._filled(selection, rows) for selection, rows in self.blanks.settled())

    def _filled(self, selection: Selection, rows: list[Row]) -> pl.DataFrame:
        """The template, filled in with each row. As in SPARQL, what is no triple is left out."""
        places = {name: at for at, name in enumerate(selection.variables)}

        def filled(part: Term | str, row: Row) -> Term | None:
            if isinstance(part, str):
                return row[places[part]] if part in places else None
            return Term(f"{part.value}/{self.filled_rows}") if is_blank(part) else part

        triples = []
        for row in rows:
            self.filled_rows += 1
            for pattern in selection.template or ():
                s, p, o = (filled(part, row) for part in pattern)
                if s and p and o and s.datatype is None and p.datatype is None:
                    triples.append((s.value, p.value, *o))
        return pl.DataFrame(triples, COLUMNS, orient="row")

    def pages(self, selection: Selection, total: int) -> Iterator[list[Row]]:
        """All the rows but those that `blanks` holds back, or an error."""
        endpoint, name = self.endpoint, self.endpoint.name
        self.progress(f"Reading {name}", 0)
        # Sorting is what servers are slowest at, and one reply needs none.
        if 0 < total <= PAGE_TRIPLES and len(rows := self._page(selection, None)) == total:
            yield self.blanks.without(selection, rows)
            return
        read, sizes, seen = 0, [], [pl.Series(dtype=pl.Int64)]
        while read < total and (rows := self._page(selection, read)):
            read += len(rows)
            sizes.append(len(rows))
            # Where a server labels blank nodes anew in each reply, different rows can look alike.
            rows = self.blanks.without(selection, rows)
            seen.append(pl.Series(list(map(hash, rows)), dtype=pl.Int64))
            self.progress(f"Reading {name}", min(read / total, 1))
            yield rows
        hashes = pl.concat(seen)
        distinct = read - len(hashes) + hashes.n_unique()
        unit = "triples" if len(selection.template or ()) == 1 else "rows"
        if read != total or distinct != total:
            raise endpoint.refusal(
                f"counts {total:,} {unit} but sent {distinct:,}: it caps its replies, pages them "
                "in no stable order, or changed meanwhile",
                "Take a smaller part with a class or a query, or download a dump.",
            )
        if len(sizes) > 1 and sizes[0] < PAGE_TRIPLES:
            self.notes.append(
                f"{name} caps its replies at {sizes[0]:,} rows. "
                f"All {total:,} {unit} were read, in {len(sizes)} pages."
            )

    def _page(self, selection: Selection, offset: int | None) -> list[Row]:
        """The sorted rows from this offset on. With None, the rows in any order."""
        if self.endpoint.is_virtuoso:
            return self._virtuoso_page(selection, offset)
        names = [f"?{name}" for name in selection.variables]
        # SPARQL lets 1 and 1.0 tie, and leaves the order of language tags open.
        nodes = {part for pattern in selection.template or () for part in pattern[:2]}
        keys = (
            n if n[1:] in nodes else f"STR({n}) LANG({n}) STR(DATATYPE({n})) {n}" for n in names
        )
        paging = f"ORDER BY {' '.join(keys)} LIMIT {PAGE_TRIPLES} OFFSET {offset}"
        query = selection.query(
            f"DISTINCT {' '.join(names)}", selection.pattern, "" if offset is None else paging
        )
        try:
            return self.endpoint.select(query).rows(selection.variables)
        except InputError:
            if offset or not self.endpoint.is_virtuoso:
                raise
        return self._virtuoso_page(selection, offset)  # Its error has given it away.

    def _virtuoso_page(self, selection: Selection, offset: int | None) -> list[Row]:
        """Virtuoso has three ways of its own.

        It sorts at most 10,000 rows under a LIMIT (SR353), but any number in a subselect. It
        cannot sort by the STR of a long text (SR319). And it rounds floats to six digits, but not
        their STR.
        """
        variables = selection.variables
        names = " ".join(f"?{name}" for name in variables)
        exact = " ".join(f'(IF(isNumeric(?{v}), STR(?{v}), "") AS ?{v}_digits)' for v in variables)
        order, paging = f"ORDER BY {names}", f"LIMIT {PAGE_TRIPLES} OFFSET {offset}"
        if offset is None:
            order = paging = ""
        query = selection.query(f"{names} {exact}", selection.distinct(order), paging)
        results = self.endpoint.select(query)
        for binding in results.bindings:
            for name in variables:
                term, digits = binding.get(name), binding.get(f"{name}_digits")
                if term and term.datatype in _FLOATS and digits and digits.value:
                    binding[name] = term._replace(value=digits.value)
        return results.rows(variables)
