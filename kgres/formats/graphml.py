"""The ER graph as GraphML, for Gephi, Cytoscape and networkx."""

from pathlib import Path

import polars as pl

from kgres.formats.atomic import replacing
from kgres.formats.triples import NOT_XML


def write_er_graph(pairs: pl.DataFrame, edges: pl.DataFrame, path: Path | str | None) -> None:
    """Write a node for each pair, and an edge from `source` to `target`, which are rows of `pairs`.

    Every other column becomes an attribute, and a null is left out.
    """
    import networkx as nx

    ends = edges.select("source", "target")
    graph = nx.MultiDiGraph() if ends.is_duplicated().any() else nx.DiGraph()
    graph.add_nodes_from(enumerate(_attributes(pairs)))
    for number, edge in enumerate(_attributes(edges)):
        source, target = edge.pop("source"), edge.pop("target")
        # GraphML wants edge ids that are unique in the whole file.
        graph.add_edge(source, target, *([number] if graph.is_multigraph() else []), **edge)
    with replacing(path) as file:
        nx.write_graphml(graph, file)


def _attributes(frame: pl.DataFrame) -> list[dict[str, object]]:
    text = pl.selectors.by_dtype(pl.String, pl.Categorical, pl.Enum).cast(pl.String)
    rows = frame.with_columns(text.str.replace_all(NOT_XML, " ")).iter_rows(named=True)
    return [{name: value for name, value in row.items() if value is not None} for row in rows]
