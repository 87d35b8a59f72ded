"""Read a SPARQL endpoint, or a part of it, a page at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from kgres.errors import InputError
from kgres.kb.vocabulary import TYPE, XSD
from kgres.progress import Progress
from kgres.reading.sparql.endpoint import Endpoint
from kgres.reading.sparql.queries import (
    Selection,
    described,
    in_written_order,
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
    pager = _Pager(endpoint, notes, progress)
    query = query or endpoint.parameters.get("query")
    yield from _part(pager, query) if query else _whole(pager)
    if pager.blank_replies > 1 and not endpoint.is_virtuoso:
        notes.append(
            f"{endpoint.name} sent blank nodes in {pager.blank_replies} replies. If it labels "
            "them anew in each reply, they are mixed up: load a dump instead."
        )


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
    around: list[Selection] = []
    if len(selection.variables) == 1 and selection.template is None:
        selection, *around = described(selection)
    if not selection.variables or not (total := pager.count(selection)):
        raise endpoint.refusal(
            "has nothing that matches the class or query", "Check its IRIs, and their prefixes."
        )
    if selection.template is not None:
        yield from pager.triples(selection, total)
    else:
        rows = [row for page in pager.pages(selection, total) for row in page]
        yield results_grid(endpoint.name, selection.variables, rows)
    for more in around:
        yield from pager.triples(more, pager.count(more))


@dataclass
class _Pager:
    endpoint: Endpoint
    notes: list[str]
    progress: Progress
    blank_replies: int = 0

    def count(self, selection: Selection) -> int:
        query = selection.query("(COUNT(*) AS ?n)", _distinct(selection))
        try:
            return int(self.endpoint.select(query).bindings[0]["n"].value)
        except (LookupError, ValueError) as error:
            raise self.endpoint.refusal("did not count its triples") from error

    def triples(self, selection: Selection, total: int) -> Iterator[pl.DataFrame]:
        """The template, filled in with each row. As in SPARQL, what is no triple is left out."""
        places, number = {name: at for at, name in enumerate(selection.variables)}, 0

        def filled(part: Term | str, row: Row) -> Term | None:
            if isinstance(part, str):
                return row[places[part]] if part in places else None
            is_blank = part.datatype is None and part.value.startswith("_:")
            return Term(f"{part.value}/{number}") if is_blank else part

        for page in self.pages(selection, total):
            triples = []
            for row in page:
                number += 1
                for pattern in selection.template or ():
                    s, p, o = (filled(part, row) for part in pattern)
                    if s and p and o and s.datatype is None and p.datatype is None:
                        triples.append((s.value, p.value, *o))
            yield pl.DataFrame(triples, COLUMNS, orient="row")

    def pages(self, selection: Selection, total: int) -> Iterator[list[Row]]:
        """All the rows, or an error."""
        endpoint, name = self.endpoint, self.endpoint.name
        self.progress(f"Reading {name}", 0)
        # Sorting is what servers are slowest at, and one reply needs none.
        if 0 < total <= PAGE_TRIPLES and len(rows := self._page(selection, None)) == total:
            self.blank_replies += _has_blank(rows)
            yield rows
            return
        read, blank, sizes, seen = 0, 0, [], [pl.Series(dtype=pl.Int64)]
        while read < total and (rows := self._page(selection, read)):
            blank += _has_blank(rows)
            read += len(rows)
            sizes.append(len(rows))
            seen.append(pl.Series(list(set(map(hash, rows))), dtype=pl.Int64))
            self.progress(f"Reading {name}", min(read / total, 1))
            yield rows
        self.blank_replies += blank
        hashes = pl.concat(seen)
        distinct = read - len(hashes) + hashes.n_unique()
        # Where a server labels blank nodes anew in each reply, different rows can look alike.
        relabelled = blank and not endpoint.is_virtuoso
        unit = "triples" if len(selection.template or ()) == 1 else "rows"
        if read != total or distinct != total and not relabelled:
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
        query = selection.query(f"{names} {exact}", _distinct(selection, order), paging)
        results = self.endpoint.select(query)
        for binding in results.bindings:
            for name in variables:
                term, digits = binding.get(name), binding.get(f"{name}_digits")
                if term and term.datatype in _FLOATS and digits and digits.value:
                    binding[name] = term._replace(value=digits.value)
        return results.rows(variables)


def _has_blank(rows: list[Row]) -> bool:
    return any(t and t.datatype is None and t.value.startswith("_:") for row in rows for t in row)


def _distinct(selection: Selection, order: str = "") -> str:
    names = " ".join(f"?{name}" for name in selection.variables)
    return f"{{ SELECT DISTINCT {names} WHERE {{ {selection.pattern} }} {order} }}"
