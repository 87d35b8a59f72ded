"""Where a project stands, as JSON holds it."""

from collections import Counter
from dataclasses import replace
from typing import Any

from kgres.crowd.workers import Record
from kgres.project.asking.questions import audit_report, best_new
from kgres.project.asking.rechecks import recheck_keys
from kgres.project.linking.frames import overview
from kgres.project.reviewing.models import models_of, widened
from kgres.project.state.snapshot import Snapshot
from kgres.project.state.votes import count_votes
from kgres.store.log import screens, standing

LOOKAHEAD = 10
_KINDS = {"same": 1, "different": 0}


def status_of(snapshot: Snapshot) -> dict[str, Any]:
    votes, config = snapshot.votes, snapshot.records.config
    status = overview(snapshot.decision)
    placed = (votes.by_key, *snapshot.unmatched.answers[snapshot.task.within :])
    vanished = len(votes.answers) - sum(len(given) for by in placed for given in by.values())
    vanished -= votes.controls + sum(e.unmatched and not votes.counts(e) for e in votes.answers)
    if vanished:
        status["notes"].append(
            f"Answers on entities that the KBs lack: {vanished:,}. They are kept, and count again "
            "if the entities return."
        )
    return status | {
        "precision_interval": widened(
            snapshot, status["estimated_precision"], status["precision_interval"]
        ),
        "answers": len(votes.answers),
        "questions": votes.questions,
        "disputed": len(snapshot.disputed),
        "budget": config.budget,
        "budget_left": snapshot.budget_left,
        "gain_of_10_questions": round(float(best_new(snapshot, LOOKAHEAD).gain.sum()), 3),
        "audit": audit_report(snapshot),
        "corrections": [
            {"left": left, "right": right, "aligned": aligned}
            for left, right, aligned in config.corrections
        ],
        "rules": sum(rule.state == "accepted" for rule in snapshot.records.rules),
        "workers": workers_of(snapshot),
        "models": models_of(snapshot),
        "check_rate": config.check_rate,
        "second_opinion_rate": config.second_opinion_rate,
        "to_recheck": len(recheck_keys(snapshot)),
    }


def workers_of(snapshot: Snapshot) -> list[dict[str, Any]]:
    """Qualities are None for a worker with no vote, and shares of checks without any check."""
    answers, records = standing(snapshot.records.log), _checks(snapshot)
    given = Counter(entry.worker for entry in answers)
    questions = Counter(screen[0].worker for screen in screens(answers))
    workers, models = [], {tally.worker for tally in snapshot.records.models.tallies}
    for name, blocked in snapshot.records.workers.items():
        if name in models and name not in given:
            continue
        record, voted = records.get(name, Record()), name in records
        kinds = {kind: (record.right[at], record.checks[at]) for kind, at in _KINDS.items()}
        workers.append(
            {"name": name, "answers": given[name], "questions": questions[name], "blocked": blocked}
            | {
                f"quality_{k}": round(record.quality(at), 3) if voted else None
                for k, at in _KINDS.items()
            }
            | {f"checks_{k}": n for k, (_, n) in kinds.items()}
            | {"flagged": record.flagged}
            | {f"passed_{k}": round(right / n, 3) if n else None for k, (right, n) in kinds.items()}
        )
    return workers


def _checks(snapshot: Snapshot) -> dict[str, Record]:
    """Each voter's checks. A blocked one's are as they would be if the blocks were lifted."""
    workers = snapshot.records.workers
    if not any(workers.values()):
        return snapshot.votes.records
    lifted = replace(snapshot.records, workers=dict.fromkeys(workers, False))
    return count_votes(snapshot.task, snapshot.basis.base, lifted).records | snapshot.votes.records
