"""A class, a SELECT or a CONSTRUCT query, as a selection of rows that can be counted and paged.

Servers cut a large CONSTRUCT short without a word. So its rows are fetched as those of a SELECT
are, and its template is filled in here. Only a query's outline is parsed, which lets a server's
own prefixes and extensions pass.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import pyoxigraph as ox

from kgres.errors import InputError
from kgres.kb.iris import repair_iri
from kgres.kb.vocabulary import INSTANCE_OF, TYPE
from kgres.reading import limits
from kgres.reading.sparql.results import Term
from kgres.reading.tokens import STRINGS

# A string is a variable's name.
Pattern = tuple[Term | str, Term | str, Term | str]

_TOKEN = re.compile(rf'{STRINGS}|<[^<>"{{}}|^`\\\s]*>|#[^\n]*|[?$]\w+|[\w:%-]+|\s+|\\?.', re.S)
_S, _P, _O = (f"kgres_{end}" for end in "spo")  # So as not to clash with the user's names.
_VARIABLE = "urn:kgres:variable:"
_GIVE = "Give a class's IRI, or a SELECT or CONSTRUCT query."


@dataclass(frozen=True)
class Selection:
    pattern: str
    """What stands between the braces of a WHERE clause."""
    variables: list[str]
    """Empty where only the server can say what `SELECT *` gives."""
    template: list[Pattern] | None = None
    """The triples that each row gives. With none, the rows are a table."""
    prologue: str = ""
    dataset: str = ""
    """The FROM clauses, which only the outermost query may have."""

    def query(self, projection: str, pattern: str, modifiers: str = "") -> str:
        head = f"{self.prologue}SELECT {projection} {self.dataset}"
        return f"{head}WHERE {{ {pattern} }} {modifiers}".rstrip()

    def distinct(self, order: str = "") -> str:
        """A pattern that gives each row once."""
        names = " ".join(f"?{name}" for name in self.variables)
        return f"{{ SELECT DISTINCT {names} WHERE {{ {self.pattern} }} {order} }}"


def triples_of(pattern: str) -> Selection:
    return Selection(pattern, ["s", "p", "o"], [("s", "p", "o")])


def described(members: Selection) -> list[Selection]:
    """The triples of these entities, and those of their blank nodes.

    As one UNION, Virtuoso takes twenty times as long over them.
    """
    entity = members.variables[0]
    own = f"{{ {members.pattern} }} ?{entity} ?{_P} ?{_O}"
    return [
        replace(members, pattern=own, variables=[entity, _P, _O], template=[(entity, _P, _O)]),
        _of_neighbours(members, f"isBlank(?{_S})"),
    ]


def neighbours_properties(members: Selection) -> Selection:
    """The properties by which these entities' neighbours have literals."""
    return replace(_of_neighbours(members, f"isLiteral(?{_O})"), variables=[_P], template=None)


def neighbours_values(members: Selection, properties: list[str]) -> Selection:
    listed = ", ".join(f"<{repair_iri(iri)}>" for iri in properties)
    return _of_neighbours(members, f"?{_P} IN ({listed}) && isLiteral(?{_O}) && isIRI(?{_S})")


def _of_neighbours(members: Selection, condition: str) -> Selection:
    beyond = f"?{members.variables[0]} ?kgres_link ?{_S} . ?{_S} ?{_P} ?{_O}"
    pattern = f"{{ {members.pattern} }} {beyond} FILTER({condition})"
    return replace(members, pattern=pattern, variables=[_S, _P, _O], template=[(_S, _P, _O)])


def selection_of(query: str, namespaces: Callable[[str, list[str]], list[str]]) -> Selection:
    """`namespaces` says what prefixes stand for on the server, after a prologue."""
    query = query.strip().lstrip("\ufeff")
    if "{" not in query:
        stated = (f"{{ ?x <{predicate}> {_class(query)} }}" for predicate in (TYPE, INSTANCE_OF))
        return Selection(" UNION ".join(stated), ["x"])
    tokens = [" " if token[0] == "#" else token for token in _TOKEN.findall(query)]
    words = [token.upper() for token in tokens]
    forms = [
        at for at, word in enumerate(words) if word in ("SELECT", "CONSTRUCT", "ASK", "DESCRIBE")
    ]
    if not forms or words[forms[0]] in ("ASK", "DESCRIBE") or "{" not in words[forms[0] :]:
        raise InputError(f"The query is neither SELECT nor CONSTRUCT. {_GIVE}")
    prologue, body = "".join(tokens[: forms[0]]), tokens[forms[0] + 1 :]
    if words[forms[0]] == "SELECT":
        dataset, body = _without_dataset(body)
        return Selection(f"{{ SELECT {''.join(body)} }}", _projected(body), None, prologue, dataset)

    start, end = _braces(body)
    template = body[start + 1 : end]
    # CONSTRUCT WHERE { … } has its pattern as its template.
    dataset, body = _without_dataset(body if "".join(body[:start]).strip() else body[end + 1 :])
    bound = set(_variables(body))
    variables = [name for name in _variables(template) if name in bound]
    if not variables:
        raise InputError(f"The query's template uses no variable of its pattern. {_GIVE}")
    pattern = f"{{ SELECT {' '.join('?' + name for name in variables)} {''.join(body)} }}"
    return Selection(
        pattern, variables, _template(template, prologue, namespaces), prologue, dataset
    )


def _class(name: str) -> str:
    """An IRI, or a name such as dbo:Film, whose prefix the server knows."""
    if re.fullmatch(r"[A-Za-z][\w-]*:[\w-]+", name):
        return name
    if not re.fullmatch(r"<?[A-Za-z][A-Za-z0-9+.-]*:\S+", name):
        raise InputError(f"{name[:80]!r} is no class, no query and no file. {_GIVE}")
    return f"<{repair_iri(name.removeprefix('<').removesuffix('>'))}>"


def _braces(tokens: list[str]) -> tuple[int, int]:
    """Where the first group opens and closes."""
    depth = 0
    for at, token in enumerate(tokens):
        depth += (token == "{") - (token == "}")
        if token == "}" and not depth:
            return tokens.index("{"), at
    raise InputError("A brace in the query is not closed. Correct it.")


def _without_dataset(tokens: list[str]) -> tuple[str, list[str]]:
    words = [token.upper() for token in tokens[: _braces(tokens)[0]]]
    if "FROM" not in words:
        return "", tokens
    start, end = words.index("FROM"), words.index("WHERE") if "WHERE" in words else len(words)
    return "".join(tokens[start:end]) + " ", tokens[:start] + tokens[end:]


def _variables(tokens: list[str]) -> list[str]:
    return list(dict.fromkeys(token[1:] for token in tokens if re.match(r"[?$]\w", token)))


def _projected(tokens: list[str]) -> list[str]:
    depth, previous, found = 0, "", []
    for token in filter(str.strip, tokens):
        depth += (token == "(") - (token == ")")
        if token == "{" and not depth:
            break
        if not depth or previous.upper() == "AS":
            found.append(token)
        previous = token
    return _variables(found)


def in_written_order(variables: list[str], selection: Selection) -> list[str]:
    written = _variables(_TOKEN.findall(selection.pattern))
    return [name for name in written if name in variables]


def _template(
    tokens: list[str], prologue: str, namespaces: Callable[[str, list[str]], list[str]]
) -> list[Pattern]:
    """A template is Turtle, but for its variables."""
    if sum(token in "[(<" for token in tokens) > limits.MAX_NESTING:
        raise limits.too_deep("The query")
    named = (re.match(r"(?:[A-Za-z][\w-]*)?:", token) for token in tokens)
    prefixes = sorted({prefix[0] for prefix in named if prefix})
    known = zip(prefixes, namespaces(prologue, prefixes) if prefixes else [], strict=True)
    turtle = "".join(f"PREFIX {prefix} <{repair_iri(iri)}>\n" for prefix, iri in known)
    body = "".join(f"<{_VARIABLE}{t[1:]}>" if re.match(r"[?$]\w", t) else t for t in tokens)
    base = re.search(r"(?i)\bBASE\s*<([^<>]*)>", prologue)

    def part(node: object) -> Term | str:
        if isinstance(node, ox.Literal):
            return Term(node.value, node.datatype.value, node.language or "")
        if isinstance(node, ox.NamedNode):
            name = node.value.removeprefix(_VARIABLE)
            return Term(name) if name == node.value else name
        return Term(str(node))

    try:
        turtle += body.strip().removesuffix(".") + " ."
        quads = ox.parse(turtle, ox.RdfFormat.TURTLE, base_iri=base and base[1], lenient=True)
        return [(part(quad.subject), part(quad.predicate), part(quad.object)) for quad in quads]
    except (SyntaxError, ValueError) as error:
        reason = str(getattr(error, "msg", error)).rpartition(": ")[2]
        raise InputError(f"The query's template is not valid ({reason}). Correct it.") from error
