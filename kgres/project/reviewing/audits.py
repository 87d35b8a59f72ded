"""What each audit found, and how far the links have moved since it was drawn."""

import io
import json
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from sqlmodel import Session, col, select

from kgres.compute.arrays import Ints
from kgres.project.asking.questions import judged_sample
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.snapshot import Basis, Snapshot
from kgres.store.editions import followed
from kgres.store.register import named_pairs
from kgres.store.tables import Audit


@dataclass(frozen=True)
class Draw:
    """An audit's pairs as keys of today's KBs. One that has lost an entity is -1."""

    time: str
    links: int
    sample: Ints
    linked: Ints | None
    """All the links at the draw. Formats before 4 did not keep them."""


_DRAWS: "WeakKeyDictionary[Basis, dict[int, Draw]]" = WeakKeyDictionary()


def packed_links(links: pl.DataFrame) -> bytes:
    """As `Audit.linked` holds them."""
    file = io.BytesIO()
    links.select("left", "right").write_parquet(file)
    return file.getvalue()


def audit_reports(session: Session, snapshot: Snapshot) -> list[dict[str, Any]]:
    """The latest audit, and then each earlier one that has a result."""
    if (latest := snapshot.records.audit) is None:
        return []
    draws, links, reports = _DRAWS.setdefault(snapshot.basis, {}), snapshot.resolution.links(), []
    ids = select(Audit.id).where(col(Audit.id) <= latest.id).order_by(col(Audit.id).desc())
    for number in filter(None, session.exec(ids).all()):
        if number not in draws:
            draws[number] = _draw(session, snapshot, session.get_one(Audit, number))
        draw = draws[number]
        report = judged_sample(snapshot, draw.sample, draw.links)
        report |= {"time": draw.time, "added": None, "removed": None}
        if draw.linked is not None:
            kept = int(np.isin(links, draw.linked).sum())
            report |= {"added": len(links) - kept, "removed": len(draw.linked) - kept}
        if report["judged"] or number == latest.id:
            reports.append(report)
    return reports


def _draw(session: Session, snapshot: Snapshot, audit: Audit) -> Draw:
    sample, linked = (
        listed_keys(snapshot.task, named_pairs(session, json.loads(audit.sample))),
        None,
    )
    if audit.linked is not None:
        pairs = pl.read_parquet(io.BytesIO(audit.linked)).rows()
        linked = listed_keys(snapshot.task, followed(session, audit.edition, pairs))
    return Draw(audit.time, audit.links, sample, linked)
