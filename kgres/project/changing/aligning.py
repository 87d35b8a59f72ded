"""The owner's word on which properties correspond."""

from dataclasses import replace

from kgres.ergraph.attributes import OWN_ID
from kgres.kb.model import KnowledgeBase
from kgres.project.linking.tasks import find_terms
from kgres.project.state.records import Config
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.search.terms import only_term


def find_pairing(snapshot: Snapshot, left: str, right: str) -> tuple[str, str]:
    """The paths that a user means by a left and a right property, as in `Aligned.paths`.

    What is aligned or corrected now may be no property of the KB, or no longer one.
    """
    task, summary = snapshot.task, snapshot.resolution.summary
    known = {aligned.paths for aligned in (*summary.attributes, *summary.relationships)}
    if (left, right) in known | {stated[:2] for stated in snapshot.records.config.corrections}:
        return left, right
    inverse = "^" * right.startswith("^")
    return _find(task.left, left, "left"), inverse + _find(task.right, right.lstrip("^"), "right")


def _find(kb: KnowledgeBase, name: str, side: str) -> str:
    terms = [*kb.predicates, *kb.ignored]
    if name == OWN_ID:
        return name
    return only_term(name, find_terms(name, terms, f"{side} property"))


def turned(left: str, right: str) -> tuple[str, str]:
    """The same pairing, with the sides changed."""
    return right.lstrip("^"), "^" * right.startswith("^") + left


def correct_alignment(workspace: Workspace, left: str, right: str, aligned: bool | None) -> None:
    """Say that two properties correspond or do not; None leaves it to the data again."""
    pair = find_pairing(workspace.snapshot, left, right)

    def corrected(config: Config) -> Config:
        # Among duplicates, either source may be the left one.
        pairs = {pair, turned(*pair)} if config.within else {pair}
        others = [stated for stated in config.corrections if stated[:2] not in pairs]
        new = [] if aligned is None else [(*one, aligned) for one in pairs]
        return replace(config, corrections=tuple(sorted(others + new)))

    workspace.reconfigure(corrected)
