"""The rdflib graph that links are returned in. Import it late: rdflib is slow to load."""

from collections import Counter

import rdflib


class LinkGraph(rdflib.Graph):
    """Shows what it holds, where rdflib's own graph shows a random identifier."""

    def __repr__(self) -> str:
        counts = Counter(self.predicates()).most_common(3)
        held = ", ".join(f"{n:,} {iri.n3(self.namespace_manager)}" for iri, n in counts)
        rest = len(self) - sum(n for _, n in counts)
        return f"<Graph of {held or 'no links'}{f' and {rest:,} more' if rest else ''}>"
