"""Start an audit: draw a random sample of the links, and store it."""

import json

import numpy as np

from kgres.crowd.audit import draw_sample
from kgres.project.asking.questions import (
    Question,
    afford,
    as_questions,
    check_count,
    is_unanswered,
    unanswered_sample,
)
from kgres.project.linking.frames import pair_frame
from kgres.project.reviewing.audits import packed_links
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.store.database import touch
from kgres.store.editions import followed
from kgres.store.register import record_pairs
from kgres.store.tables import Audit


def audit_questions(workspace: Workspace, count: int) -> list[Question]:
    """Up to `count` questions of the audit that is under way, or else of a new one."""
    check_count(count)
    snapshot = workspace.refresh()
    audit, position = snapshot.records.audit, len(snapshot.records.log)
    count = afford(snapshot, count)
    begun = audit and audit.log_length != position and len(unanswered_sample(snapshot))
    if not begun and count:
        snapshot = start_audit(workspace, count)
    return as_questions(snapshot, unanswered_sample(snapshot)[:count], "audit")


def start_audit(workspace: Workspace, size: int) -> Snapshot:
    """Draw links until `size` of them need an answer. Answered ones are part of the sample too."""
    check_count(size)
    snapshot = workspace.refresh()
    size = afford(snapshot, size)
    links = snapshot.resolution.links()
    position = len(snapshot.records.log)
    drawn = links[draw_sample(len(links), len(links), snapshot.task.settings.seed + position)]
    unanswered = np.cumsum(is_unanswered(snapshot, drawn))
    sample = pair_frame(snapshot.task, drawn[: np.searchsorted(unanswered, size) + 1])
    if size and sample.height:
        edition, linked = (
            snapshot.records.config.edition,
            packed_links(pair_frame(snapshot.task, links)),
        )
        with workspace.database.writing() as session:
            named = followed(session, edition, sample.select("left", "right").rows())
            pairs = json.dumps(record_pairs(session, named))
            audit = Audit(
                links=len(links), log_length=position, sample=pairs, linked=linked, edition=edition
            )
            session.add(audit)
            touch(session)
    return workspace.refresh()
