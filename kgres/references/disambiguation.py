"""Turn names held as literals into links to entities."""

from typing import get_args

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.titles import Kind, kind_of
from kgres.progress import Progress, silent
from kgres.references.candidates import find_options
from kgres.references.choices import Choices, Model, Network, weigh_options
from kgres.references.context import Context, build_context, describe_paths
from kgres.references.terms import find_class, find_property
from kgres.search.index import names_of

# Finer differences between weights are rounding noise, and must not break a tie.
DECIMALS = 6


def disambiguate(
    kb: KnowledgeBase,
    property_iri: str,
    among_class_iri: str,
    *,
    model: Model = "weight",
    min_weight: float = 0.0,
    paths: bool = False,
    progress: Progress = silent,
) -> pl.DataFrame:
    """Resolve each text of a property to a member of a class.

    The result has one row per subject and text, sorted: `subject`, `text`, `entity`, `weight`, and
    on request `paths`. A reference stays open, with a null entity and weight 0, when nothing fits
    or when the best weight is under `min_weight`. Of options that tie, the first IRI wins.
    """
    _check(model, min_weight)
    reference, among = find_property(kb, property_iri), find_class(kb, among_class_iri)
    members = kb.members([among])
    names = _names(kb, members, reference)
    if names.is_empty():
        raise InputError(f"No member of {among} has a name. Give them one with rdfs:label.")
    references = (
        kb.attributes.filter(pl.col("predicate") == reference)
        .select(subject="entity", text="value")
        .unique()
        .sort("subject", "text")
    )
    progress("Matching names", 0.0)
    options = (
        references.join(find_options(references["text"].unique(), names), on="text")
        .filter(pl.col("subject") != pl.col("entity"))
        .sort("subject", "text", "entity")
        .with_columns(choice=pl.struct("subject", "text").rle_id().cast(pl.Int64))
    )
    context = build_context(kb, reference)
    choices = _choices(kb, context, options, members)
    weights = weigh_options(choices, model, progress)
    weight = pl.col("weight")
    chosen = (
        options.with_columns(option=np.arange(len(weights)), weight=weights.round(DECIMALS))
        .filter(weight.sum().over("choice") > 0.5, weight == weight.max().over("choice"))
        .filter(pl.col("choice").is_first_distinct(), weight >= min_weight)
    )
    if paths:
        progress("Describing paths", 0.0)
        network, picked = Network(choices, weights), chosen["option"].to_numpy()
        shown = describe_paths(kb, context, reference, network, picked, model)
        chosen = chosen.join(shown, on="option", how="left")
    rows = references.join(chosen, on=["subject", "text"], how="left", maintain_order="left")
    iris = kb.entities["iri"]
    return rows.select(
        iris.gather(rows["subject"]).alias("subject"),
        "text",
        iris.gather(rows["entity"]).alias("entity"),
        weight.fill_null(0.0),
        *(["paths"] if paths else []),
    )


def _check(model: str, min_weight: float) -> None:
    if model not in get_args(Model):
        raise InputError(f"The model {model!r} is unknown. Use {' or '.join(get_args(Model))}.")
    if not 0 <= min_weight <= 1:
        raise InputError(f"The least weight is {min_weight}. Give a number from 0 to 1.")


def _names(kb: KnowledgeBase, members: Bools, reference: int) -> pl.DataFrame:
    """`entity` and `name`: every label and alias. A given or family name alone is not a name."""
    whole = [
        at
        for at in kb.name_predicates
        if at != reference and kind_of(kb.predicates[at]) not in (Kind.GIVEN, Kind.FAMILY)
    ]
    names = names_of(kb, whole).rename({"value": "name"})
    return names.filter(members[names["entity"].to_numpy()])


def _choices(kb: KnowledgeBase, context: Context, options: pl.DataFrame, members: Bools) -> Choices:
    entity = options["entity"].to_numpy()
    related = context.edges.filter(pl.col("object") < len(kb))
    links = np.bincount(np.append(related["subject"], related["object"]), minlength=len(kb))
    isolated = np.flatnonzero(members & (links == 0))
    return Choices(
        size=len(context.labels),
        heads=context.edges["subject"].to_numpy(),
        tails=context.edges["object"].to_numpy(),
        links=links,
        # Laplace's rule of succession, so that a handful of entities sets no strict rule.
        unmentioned=(len(np.setdiff1d(isolated, entity)) + 1) / (len(isolated) + 2),
        subjects=options.filter(pl.col("choice").is_first_distinct())["subject"].to_numpy(),
        choice=options["choice"].to_numpy(),
        entity=entity,
        fit=options["fit"].to_numpy(),
    )
