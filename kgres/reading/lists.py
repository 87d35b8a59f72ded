"""RDF lists and containers as repeated statements, since their order is no evidence of identity."""

from dataclasses import replace

import polars as pl

from kgres.kb.vocabulary import RDF
from kgres.reading.schema import built_in, marked
from kgres.reading.triples import Graph


def flatten_lists(graph: Graph) -> Graph:
    """`s p (a b)` becomes `s p a, b`. Lists in OWL's own axioms stay as they are."""
    terms, links = graph.terms, graph.links
    holding = marked(terms, [RDF + "first"]) | terms.str.starts_with(RDF + "_").to_numpy()
    if not holding.any():
        return graph
    members, texts = (t.filter(holding[t["predicate"].to_numpy()]) for t in (links, graph.literals))
    cells = pl.concat([members["subject"], texts["subject"]]).unique()
    cells = cells.filter(terms.gather(cells).str.starts_with("_:")).implode()
    heads = links.filter(
        pl.col("object").is_in(cells), ~built_in(terms)[links["predicate"].to_numpy()]
    )
    rest = links.filter(marked(terms, [RDF + "rest"])[links["predicate"].to_numpy()])
    # Each round doubles the length of the steps, so a long list takes few and a circle ends too.
    reached, step = heads, rest.select(object="subject", next="object").unique("object")
    for _ in range(rest.height.bit_length()):
        further = reached.join(step, "object").select("subject", "predicate", object="next")
        reached = pl.concat([reached, further]).unique()
        step = step.join(step, left_on="next", right_on="object").select(
            "object", next="next_right"
        )
    owners = reached.filter(pl.col("object").is_in(cells)).rename({"object": "cell"})
    gone = owners["cell"].implode()

    def moved(table: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
        lifted = owners.join(held.drop("predicate").rename({"subject": "cell"}), "cell")
        return pl.concat([table, lifted.select(table.columns)]).filter(
            ~pl.col("subject").is_in(gone)
        )

    links = moved(links, members).filter(~pl.col("object").is_in(gone))
    return replace(graph, links=links, literals=moved(graph.literals, texts))
