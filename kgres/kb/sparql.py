"""Read all the triples of a SPARQL endpoint, a page at a time."""

import http.client
import io
import time
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote, urlencode, urlsplit, urlunsplit

import polars as pl
import pyoxigraph as ox

from kgres.errors import InputError
from kgres.kb import limits
from kgres.kb.rdf import quads_to_triples
from kgres.progress import Progress

# The server sorts anew for each page, so pages are large. One that caps its replies sends less.
PAGE_TRIPLES = 100_000
MAX_REPLY_BYTES = 512 * limits.MIB
TIMEOUT_SECONDS = 120
# The waits before each new attempt, and the longest wait that a server may ask for.
RETRY_SECONDS = (0.5, 2.0, 5.0)
MAX_RETRY_AFTER_SECONDS = 60

_TRANSIENT = (408, 429, 500, 502, 503, 504)
_DEFAULT_GRAPH = "?s ?p ?o"
_NAMED_GRAPHS = "GRAPH ?g { ?s ?p ?o }"
# SPARQL lets 1 and 1.0 tie, and leaves the order of language tags open.
_ORDER = "?s ?p STR(?o) LANG(?o) STR(DATATYPE(?o)) ?o"
_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.8"


def read_endpoint(url: str, notes: list[str], progress: Progress) -> Iterator[pl.DataFrame]:
    """The default graph or, where that is empty, all the named graphs."""
    endpoint = _Endpoint(url)
    pattern, total = _DEFAULT_GRAPH, endpoint.count(_DEFAULT_GRAPH)
    if not total:
        pattern, total = _NAMED_GRAPHS, endpoint.count(_NAMED_GRAPHS)
    read, sizes, seen = 0, [], []
    blank = False
    while read < total:
        progress(f"Reading {endpoint.name}", read / total)
        rows = endpoint.select(
            f"SELECT DISTINCT ?s ?p ?o WHERE {{ {pattern} }} ORDER BY {_ORDER} "
            f"LIMIT {PAGE_TRIPLES} OFFSET {read}",
            "s",
            "p",
            "o",
        )
        if not rows:
            break
        try:
            triples = [ox.Triple(*row) for row in rows]
        except TypeError as error:
            raise endpoint.refusal("replied with rows that are no triples") from error
        page = quads_to_triples(triples)
        blank |= bool(page["subject"].str.starts_with("_:").any())
        read += len(rows)
        sizes.append(len(rows))
        seen.append(pl.Series([hash(triple) for triple in triples], dtype=pl.Int64))
        yield page
    distinct = pl.concat(seen).n_unique() if seen else 0
    # Where a server labels blank nodes anew in each reply, different triples can look alike.
    if read != total or distinct != total and not blank:
        raise endpoint.refusal(
            f"counts {total:,} triples but sent {distinct:,}: it caps its replies, pages them in "
            "no stable order, or changed meanwhile"
        )
    if len(sizes) > 1 and sizes[0] < PAGE_TRIPLES:
        notes.append(
            f"{endpoint.name} caps its replies at {sizes[0]:,} rows. "
            f"All {total:,} triples were read, in {len(sizes)} pages."
        )
    if len(sizes) > 1 and blank:
        notes.append(
            f"{endpoint.name} has blank nodes and was read in {len(sizes)} pages. If it labels "
            "them anew in each reply, they are mixed up: load a dump instead."
        )


class _SameHost(urllib.request.HTTPRedirectHandler):
    """Only the host that the user named gets a request."""

    def redirect_request(self, req: urllib.request.Request, *args: Any) -> Any:
        old, new = urlsplit(req.full_url), urlsplit(args[-1])
        if new.netloc != old.netloc or new.scheme not in (old.scheme, "https"):
            raise InputError(
                f"{old.scheme}://{old.netloc}{old.path} redirects to "
                f"{new.scheme}://{new.netloc}{new.path}. If you trust it, give that address."
            )
        return super().redirect_request(req, *args)


class _Endpoint:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
        except ValueError as error:
            raise InputError(f"The endpoint's address is not valid: {error}.") from error
        self._parts = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="")
        # Notes are stored and shown, so the name holds neither a password nor a key.
        self.name = urlunsplit(self._parts._replace(query=""))
        self._headers = {"Accept": _ACCEPT, "User-Agent": "kgres"}
        if parts.username:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._headers["Authorization"] = "Basic " + b64encode(login).decode()

    def refusal(self, what: str) -> InputError:
        return InputError(
            f"{self.name} {what}. Check that it is a SPARQL endpoint, "
            "or download a dump and give that file."
        )

    def count(self, pattern: str) -> int:
        triples = f"SELECT DISTINCT ?s ?p ?o WHERE {{ {pattern} }}"
        rows = self.select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {triples} }}", "n")
        try:
            return int(rows[0][0].value)
        except (IndexError, AttributeError, ValueError) as error:
            raise self.refusal("did not count its triples") from error

    def select(self, query: str, *variables: str) -> list[tuple[Any, ...]]:
        for wait in (*RETRY_SECONDS, None):
            try:
                return self._select(query, variables)
            except urllib.error.HTTPError as error:
                with error:
                    problem = f"replied {error.code} {error.reason}"
                    asked = error.headers.get("Retry-After", "")
                if error.code not in _TRANSIENT:
                    break
                if wait is not None and asked.isdecimal():
                    wait = min(int(asked), MAX_RETRY_AFTER_SECONDS)
            except (ValueError, http.client.InvalidURL) as error:
                problem = f"is no valid address ({type(error).__name__})"
                break
            except (OSError, http.client.HTTPException) as error:
                problem = f"cannot be reached ({getattr(error, 'reason', error)})"
            except SyntaxError as error:  # A server that times out may stop in mid-reply.
                problem = f"sent a broken reply ({str(error)[:200]})"
            if wait is not None:
                time.sleep(wait)
        raise self.refusal(problem)

    def _select(self, query: str, variables: tuple[str, ...]) -> list[tuple[Any, ...]]:
        parameters = "&".join(filter(None, [self._parts.query, urlencode({"query": query})]))
        url = urlunsplit(self._parts._replace(query=parameters))
        request = urllib.request.Request(url, headers=self._headers)
        body = io.BytesIO()
        with urllib.request.build_opener(_SameHost).open(request, timeout=TIMEOUT_SECONDS) as reply:
            while data := reply.read(limits.MIB):
                if body.tell() + body.write(data) > MAX_REPLY_BYTES:
                    raise self.refusal(f"sent more than {MAX_REPLY_BYTES >> 20} MiB in one reply")
        start = body.getvalue()[:1000].lstrip()
        if not start.startswith(b"{") and b"sparql-results#" not in start:
            raise self.refusal("did not reply with SPARQL results")
        syntax = ox.QueryResultsFormat.JSON if start[:1] == b"{" else ox.QueryResultsFormat.XML
        solutions = ox.parse_query_results(body.getvalue(), syntax)
        if not isinstance(solutions, ox.QuerySolutions):
            raise self.refusal("did not reply with rows")
        return [tuple(row[name] for name in variables) for row in solutions]
