"""A resolution as data frames and dictionaries of IRIs and names."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints, positions, split_keys
from kgres.kb.rows import own_ids, row_places
from kgres.project.deciding.decision import Decision
from kgres.project.linking.tables import tables_overview
from kgres.scoring.ranking import Aligned, Scored
from kgres.scoring.task import Task
from kgres.similarity.columns import column_kinds

_NONE = np.zeros(0, np.int64)
_ORIGINS = pl.Series(["inferred", "model", "seed", "answered", "rule"])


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
    resolution: Scored,
    keys: Ints | None = None,
    answered: Ints = _NONE,
    ruled: Ints = _NONE,
    by_model: Ints = _NONE,
) -> pl.DataFrame:
    """The links, or the pairs of these keys, with `confidence`, `origin`, own ids and places.

    `answered`, `ruled` and `by_model` are the sorted keys that people, rules and models decided.
    """
    keys = resolution.links() if keys is None else keys
    origin, seeds = np.zeros(len(keys), np.int32), np.union1d(task.known, task.apart)
    for code, decided in enumerate((by_model, seeds, answered, ruled), 1):
        origin[positions(decided, keys) >= 0] = code
    one, other = split_keys(keys)
    places = row_places(task.left, one), row_places(task.right, other)
    return pair_frame(task, keys).select(
        "left",
        "right",
        pl.Series("confidence", resolution.probability_of(keys), pl.Float64),
        _ORIGINS.gather(origin).alias("origin"),
        "left_label",
        "right_label",
        left_id=own_ids(task.left, one),
        right_id=own_ids(task.right, other),
        left_table=places[0]["table"],
        right_table=places[1]["table"],
        left_row=places[0]["row"],
        right_row=places[1]["row"],
    )


def decided_frame(decision: Decision) -> pl.DataFrame:
    """The links of a decision that has no answers."""
    return link_frame(decision.task, decision.result, ruled=decision.ruled)


def all_notes(decision: Decision) -> list[str]:
    """What reading assumed, and what a user should know about the result."""
    return [*(note for kb in decision.task.kbs for note in kb.notes), *decision.notes()]


def overview(decision: Decision) -> dict[str, Any]:
    """What was read, aligned and linked, as JSON holds it."""
    task, resolution, found = decision.task, decision.result, decision.estimate()
    chosen, (fewest, most) = task.settings.cardinality, found.missed_interval
    sides, summary = {"left": task.left, "right": task.right}, resolution.summary
    return {
        "links": found.links,
        "estimated_precision": None if found.precision is None else round(found.precision, 4),
        "precision_interval": found.interval and [round(end, 4) for end in found.interval],
        "checked": resolution.checked,
        "estimated_missed": round(found.missed, 2),
        "missed_interval": [round(fewest), round(most)],
        "cardinality": decision.cardinality if chosen == "auto" else chosen,
        "cardinality_estimated": chosen == "auto",
        "types": list(task.settings.types),
        "seeds": len(task.known),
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
        "tables": tables_overview(task, resolution),
        "aligned_attributes": list(map(_as_json, summary.attributes)),
        "aligned_relationships": list(map(_as_json, summary.relationships)),
        "notes": all_notes(decision),
        "clusters": decision.cluster_counts(),
    }


def _as_json(aligned: Aligned) -> dict[str, Any]:
    return {key: list(v) if isinstance(v, tuple) else v for key, v in asdict(aligned).items()}
