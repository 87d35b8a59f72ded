"""The part of a KB that paths may use, and those paths in words."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import local_name
from kgres.references.choices import Model, Network

PATHS_SHOWN = 3


@dataclass(frozen=True)
class Context:
    """The nodes are the entities, then the literal values that several entities share."""

    labels: pl.Series
    edges: pl.DataFrame
    """`subject`, `object`, `predicate`: one edge for each pair of related nodes."""


def build_context(kb: KnowledgeBase, reference: int) -> Context:
    """The graph of a KB's relationships and shared values, without the `reference` property.

    Shared values are nodes, since an affiliation connects as well in a literal as in an IRI.
    """
    value, predicate = pl.col("value"), pl.col("predicate")
    # The word "Paris" is one thing under any property; 1990 or true is not.
    wordy = (pl.col("datatype") == "") & value.str.contains(r"\p{L}")
    shared = (
        kb.attributes.filter(~predicate.is_in([reference, *kb.name_predicates]), value != "")
        .with_columns(scope=pl.when(wordy).then(-1).otherwise(predicate))
        .filter(pl.col("entity").n_unique().over("scope", "value") > 1)
    )
    values = shared.select("scope", "value").unique().sort("scope", "value")
    to_values = shared.join(values.with_row_index("object", len(kb)), on=["scope", "value"]).select(
        pl.col("entity").alias("subject"), predicate, pl.col("object").cast(pl.Int32)
    )
    ends = ("subject", "object")
    edges = (
        pl.concat([kb.relationships.select(to_values.columns), to_values])
        .filter(pl.col("subject") != pl.col("object"))
        .sort(*ends, "predicate")
        .filter(
            pl.struct(low=pl.min_horizontal(ends), high=pl.max_horizontal(ends)).is_first_distinct()
        )
    )
    names = kb.entities.select(pl.when(pl.col("name") != "").then("name").otherwise("iri"))
    quoted = values.select(pl.format('"{}"', value))
    return Context(pl.concat([names.to_series(), quoted.to_series()]), edges)


def describe_paths(
    kb: KnowledgeBase,
    context: Context,
    reference: int,
    network: Network,
    options: Ints,
    model: Model,
) -> pl.DataFrame:
    """`option` and `paths`, its strongest paths in one line, for the options that have any."""
    found = network.connect(options, model, keep=PATHS_SHOWN)
    ranked = np.argsort(-found.path_strength, axis=1, kind="stable")[:, :PATHS_SHOWN]
    pair, rank = np.nonzero(np.take_along_axis(found.path_strength, ranked, axis=1))
    path, choices = ranked[pair, rank], network.choices
    slots = found.path_slots[pair, path]
    nodes = network.nodes(choices.subjects[choices.choice[options[pair]]], slots)
    predicates = np.append(context.edges["predicate"], np.full(len(choices.choice), reference))
    words = pl.Series([local_name(iri) for iri in kb.predicates])

    text = context.labels.gather(nodes[:, 0])
    for step, slot in enumerate(slots.T):
        edge = network.edge_of[slot]
        forward = network.heads[edge] == nodes[:, step]
        word, label = words.gather(predicates[edge]), context.labels.gather(nodes[:, step + 1])
        arrow = (" -" + word + "-> ").zip_with(pl.Series(forward), " <-" + word + "- ")
        text = (text + arrow + label).zip_with(pl.Series(slot >= 0), text)
    strength = pl.Series(np.char.mod(" (%.2g)", found.path_strength[pair, path]), dtype=pl.String)
    return (
        pl.DataFrame({"option": options[pair], "paths": text + strength})
        .group_by("option")
        .agg(pl.col("paths").str.join(" | "))
    )
