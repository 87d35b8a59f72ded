"""A resolution as data frames and dictionaries of IRIs and names."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints, positions, split_keys
from kgres.kb.rows import own_ids
from kgres.scoring.estimates import estimate
from kgres.scoring.notes import notes_on
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.similarity.columns import column_kinds

_NONE = np.zeros(0, np.int64)
_ORIGINS = pl.Series(["inferred", "seed", "answered", "rule"])


def pair_frame(task: Task, keys: Ints) -> pl.DataFrame:
    """`left`, `right`, `left_label` and `right_label`."""
    one, other = split_keys(keys)
    left, right = task.left.entities[one], task.right.entities[other]
    return pl.DataFrame(
        {
            "left": left["iri"],
            "right": right["iri"],
            "left_label": left["name"],
            "right_label": right["name"],
        }
    )


def link_frame(
    task: Task,
    resolution: Resolution,
    rows: Ints | None = None,
    answered: Ints = _NONE,
    ruled: Ints = _NONE,
) -> pl.DataFrame:
    """The links, or these rows of the resolution, with `confidence`, `origin` and own ids.

    `answered` and `ruled` are the sorted keys that people and the owner's rules decided.
    """
    rows = np.flatnonzero(resolution.linked) if rows is None else rows
    keys, origin = resolution.pairs.keys[rows], np.zeros(len(rows), np.int32)
    for code, decided in enumerate((task.seeds, answered, ruled), 1):
        origin[positions(decided, keys) >= 0] = code
    one, other = split_keys(keys)
    return pair_frame(task, keys).select(
        "left",
        "right",
        pl.Series("confidence", resolution.probability[rows], pl.Float64),
        _ORIGINS.gather(origin).alias("origin"),
        "left_label",
        "right_label",
        left_id=own_ids(task.left, one),
        right_id=own_ids(task.right, other),
    )


def overview(task: Task, resolution: Resolution) -> dict[str, Any]:
    """What was read, aligned and linked, as JSON holds it."""
    found, summary = estimate(task, resolution), resolution.summary
    chosen, (fewest, most) = task.settings.cardinality, found.missed_interval
    sides = {"left": task.left, "right": task.right}
    return {
        "links": found.links,
        "estimated_precision": None if found.precision is None else round(found.precision, 4),
        "precision_interval": found.interval and [round(end, 4) for end in found.interval],
        "checked": resolution.checked,
        "estimated_missed": round(found.missed, 2),
        "missed_interval": [round(fewest), round(most)],
        "cardinality": resolution.cardinality if chosen == "auto" else chosen,
        "cardinality_estimated": chosen == "auto",
        "types": list(task.settings.types),
        "seeds": len(task.seeds),
        "candidates": summary.candidates,
        "retained": len(resolution.pairs.keys),
        **{
            side: {
                "entities": len(kb),
                "values": kb.attributes.height,
                "relationships": kb.relationships.height,
                "classes": len(kb.classes),
            }
            for side, kb in sides.items()
        },
        "columns": {side: column_kinds(kb) for side, kb in sides.items()},
        "aligned_attributes": [asdict(aligned) for aligned in summary.attributes],
        "aligned_relationships": [asdict(aligned) for aligned in summary.relationships],
        "notes": [
            *task.left.notes,
            *task.right.notes,
            *notes_on(task, resolution, found),
        ],
    }
