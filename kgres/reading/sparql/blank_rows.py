"""The rows with blank nodes, whose labels SPARQL promises only within one reply."""

from dataclasses import dataclass, field, replace

from kgres.reading.sparql.endpoint import Endpoint
from kgres.reading.sparql.queries import Selection
from kgres.reading.sparql.results import Row, Term

_PART = "kgres_part"


def is_blank(term: Term | None) -> bool:
    return term is not None and term.datatype is None and term.value.startswith("_:")


@dataclass
class BlankRows:
    """Holds those rows back until it is known whether their labels fit together."""

    endpoint: Endpoint
    held: list[tuple[Selection, list[Row]]] = field(default_factory=list)
    replies: int = 0

    def without(self, selection: Selection, reply: list[Row]) -> list[Row]:
        """The reply's other rows. Virtuoso's labels are known to last, so it keeps them all."""
        if self.endpoint.is_virtuoso or not (blank := [r for r in reply if any(map(is_blank, r))]):
            return reply
        if not self.held or self.held[-1][0] is not selection:
            self.held.append((selection, []))
        self.held[-1][1].extend(blank)
        self.replies += 1
        return [row for row in reply if not any(map(is_blank, row))]

    def settled(self) -> list[tuple[Selection, list[Row]]]:
        """The rows that were held back, with one label for each node. They are then forgotten."""
        rows = self.held if self.replies < 2 or self._labels_last() else self._in_one_reply()
        self.held, self.replies = [], 0
        return rows

    def _labels_last(self) -> bool:
        """Whether the second blank node has the same label when it comes first in a reply."""
        selection, rows = self.held[-1]
        name = next(n for n, t in zip(selection.variables, rows[0], strict=True) if is_blank(t))
        nodes = f"{selection.pattern} FILTER(isBlank(?{name}))"
        one, other = (
            self.endpoint.select(
                selection.query(f"DISTINCT ?{name}", nodes, f"ORDER BY ?{name} {paging}")
            ).rows([name])
            for paging in ("LIMIT 2", "LIMIT 1 OFFSET 1")
        )
        distinct = all(len(set(rows)) == len(rows) for _, rows in self.held)
        return distinct and len(one) == 2 and one[1:] == other

    def _in_one_reply(self) -> list[tuple[Selection, list[Row]]]:
        parts = []
        for number, (selection, _) in enumerate(self.held):
            blank = " || ".join(f"isBlank(?{name})" for name in selection.variables)
            only = replace(selection, pattern=f"{selection.pattern} FILTER({blank})")
            parts.append(f"{{ {only.distinct()} BIND({number} AS ?{_PART}) }}")
        reply = self.endpoint.select(self.held[0][0].query("*", " UNION ".join(parts)))
        found = []
        for number, (selection, earlier) in enumerate(self.held):
            rows = reply.rows([_PART, *selection.variables])
            own = [row[1:] for row in rows if row[0] and row[0].value == str(number)]
            if len(own) != len(earlier):
                raise self.endpoint.refusal(
                    "labels its blank nodes anew in each reply, and does not send them all in one",
                    "Take a smaller part with a class or a query, or download a dump.",
                )
            found.append((selection, own))
        return found
