"""The links, the pairs near them, and the files that hold them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from scipy.sparse import coo_array

from kgres.clusters.clustering import Clusters
from kgres.errors import InputError
from kgres.formats.graphml import write_er_graph
from kgres.project.asking.rechecks import recheck_keys
from kgres.project.exporting.tables import links_in
from kgres.project.linking.tasks import keys_of
from kgres.project.reviewing.models import shared_doubt
from kgres.project.state.snapshot import Snapshot
from kgres.propagation.conditional import conditional_probabilities
from kgres.settings import CONFIDENCE_DIGITS
from kgres.similarity.text import fold, plain
from kgres.stopping import MIN_CHECKED
from kgres.store.log import Entry

# Pairs below this are many, and of no interest to a reader.
NEAR_MISS = 0.01

Listing = Literal["links", "near", "rejected", "disputed", "recheck"]


def links_of(
    snapshot: Snapshot,
    min_confidence: float | None = None,
    min_precision: float | None = None,
    tables: Sequence[str] = (),
) -> pl.DataFrame:
    for name, limit in (("confidence", min_confidence), ("precision", min_precision)):
        if limit is not None and not 0 <= limit <= 1:
            raise InputError(f"The least {name} is {limit}. Give a number from 0 to 1.")
    links = snapshot.frame().with_columns(pl.col("confidence").round(CONFIDENCE_DIGITS))
    if not snapshot.task.within:  # Of duplicates, the precision is known only for all together.
        links = links_in(snapshot.task, links, tables)
    if min_confidence is not None:
        links = links.filter(pl.col("confidence") >= min_confidence)
    if min_precision is not None:
        ranked = links.sort("confidence", descending=True, maintain_order=True)
        keys = keys_of((snapshot.task.left, snapshot.task.right), ranked["left"], ranked["right"])
        count = snapshot.decision.most_links(keys, min_precision)
        if len(snapshot.models.keys):
            doubt = shared_doubt(snapshot, keys)
            cautious = np.cumsum(ranked["confidence"].to_numpy() - doubt)[:count]
            lengths = np.arange(1, len(cautious) + 1)
            count = int(lengths[cautious >= min_precision * lengths].max(initial=0))
        links = ranked.head(count).sort("left", "right")
    return links_in(snapshot.task, links, tables) if snapshot.task.within else links


def precision_notes(
    snapshot: Snapshot, links: pl.DataFrame, min_precision: float | None
) -> list[str]:
    """What to say about `links` that were chosen for this precision."""
    if min_precision is None or not snapshot.resolution.linked.any():
        return []
    remedy = "Answer some questions, or an audit."
    if not links["origin"].is_in(["inferred", "model"]).any():
        return [f"Nothing supports a precision of {min_precision} for any inferred link. {remedy}"]
    if snapshot.resolution.checked < MIN_CHECKED:
        return [f"The precision of {min_precision} rests on the scorer's own estimate. {remedy}"]
    return []


def rejected_of(snapshot: Snapshot, tables: Sequence[str] = ()) -> pl.DataFrame:
    """The pairs that answers or rules rejected, with the confidence that they differ."""
    rejected = links_in(snapshot.task, listing(snapshot, "rejected"), tables).sort("left", "right")
    return rejected.with_columns(confidence=1 - pl.col("confidence"))


def listing(snapshot: Snapshot, kind: Listing, search: str = "") -> pl.DataFrame:
    """Pairs with the links' columns, the most doubtful first. `search` is plain text."""
    resolution = snapshot.resolution
    unlinked = resolution.in_scope & ~resolution.linked
    if kind == "disputed":
        keys = snapshot.disputed
    elif kind == "recheck":
        keys = recheck_keys(snapshot)
    elif kind == "links":
        keys = resolution.links()
    elif kind == "near":
        undecided = np.isnan(resolution.fixed)
        keys = resolution.pairs.keys[unlinked & undecided & (resolution.probability >= NEAR_MISS)]
    else:
        keys = resolution.pairs.keys[unlinked & (resolution.fixed < 0.5)]
    doubt = abs(resolution.probability_of(keys) - 0.5)
    frame = snapshot.frame(keys[np.argsort(doubt, kind="stable")])
    if kind == "rejected":
        frame = frame.filter(pl.col("origin").is_in(["answered", "rule"]))
    return _matching(frame, search) if search else frame


def _matching(frame: pl.DataFrame, search: str) -> pl.DataFrame:
    """The rows whose labels have all these words in any order, or whose ids or IRIs have it."""
    both = pl.concat_str("left_label", "right_label", separator=" ", ignore_nulls=True)
    labels = plain(fold(frame.select(both).to_series()))
    words = plain(fold(pl.Series([search]))).item().split() or [search]
    named = pl.all_horizontal(labels.str.contains(word, literal=True) for word in words)
    ends = (pl.coalesce(f"{side}_id", side) for side in ("left", "right"))
    in_ids = pl.any_horizontal(end.str.contains(search, literal=True) for end in ends)
    in_iris = pl.any_horizontal(pl.col("left", "right").str.contains(search, literal=True))
    return frame.filter(named | in_ids | in_iris & ("/" in search))


def log_frame(log: list[Entry]) -> pl.DataFrame:
    schema = {name: pl.Boolean if name == "trusted" else pl.String for name in Entry._fields}
    return pl.DataFrame([tuple(entry) for entry in log], schema, orient="row").drop("edition")


def write_graph(snapshot: Snapshot, path: Path | str | None) -> None:
    """The ER graph on the links, the near misses and the decided pairs, as GraphML."""
    resolution = snapshot.resolution
    rows = np.flatnonzero((resolution.probability >= NEAR_MISS) | ~np.isnan(resolution.fixed))
    edges = coo_array((len(rows), len(rows)))
    if not isinstance(resolution, Clusters):
        pairs = *resolution.pairs.ends_at(rows), resolution.probability[rows]
        edges = conditional_probabilities(snapshot.task.graphs, resolution.consistency, *pairs)
        edges = edges.tocoo()
    weights = edges.data.astype(np.float64).round(CONFIDENCE_DIGITS)
    write_er_graph(
        snapshot.frame(resolution.pairs.keys[rows]).with_columns(
            pl.col("confidence").round(CONFIDENCE_DIGITS), linked=resolution.linked[rows]
        ),
        pl.DataFrame({"source": edges.row, "target": edges.col, "probability": weights}),
        path,
    )
