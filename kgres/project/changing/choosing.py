"""Change which columns a project ignores, takes its names from, and wants to agree."""

from collections.abc import Sequence
from dataclasses import replace

from sqlmodel import select

from kgres.errors import InputError
from kgres.project.changing.lifecycle import stranded_rules
from kgres.project.changing.rulebook import preview, store_rules
from kgres.project.linking.given_rules import RuleFiles, fitted_rules, read_rules, rule_paths
from kgres.project.linking.tasks import Options
from kgres.project.state.records import read_records
from kgres.project.workspace import Workspace
from kgres.reading.columns import check_choices, chosen, unread
from kgres.rules.parser import parse_rules
from kgres.store.database import touch
from kgres.store.tables import StoredRule


def choose(
    workspace: Workspace,
    notes: list[str],
    options: Options,
    must_agree: str | Sequence[str] | None = None,
    rules: RuleFiles = None,
) -> None:
    """Take the columns that `options` ignore and take names from. All is checked first.

    `must_agree`, unless it is None, replaces the earlier columns. `rules` are added.
    """
    written, config, task = read_rules(rules), workspace.config(), workspace.refresh().task
    options = (options[0], options[0]) if task.within else options
    kbs = [chosen(task.left, options[0])]
    kbs.append(kbs[0] if task.within else chosen(task.right, options[1]))
    notes += check_choices(kbs, options, config.options)
    if lost := [title for kb, own in zip(kbs, options, strict=True) for title in unread(kb, own)]:
        raise InputError(
            f"The column {lost[0]!r} was not kept, since its KB did not fit in memory. "
            "Give the files and the new --ignore to `kgres update`."
        )
    given = fitted_rules(written, must_agree or (), kbs[0], kbs[1], notes)
    preview(workspace.snapshot, written)  # A rule that cannot be applied is refused here.
    if options != config.options:
        wanted = replace(config, options=options)
        workspace.reconfigure(lambda present: present.with_changes(config, wanted))
    with workspace.database.writing() as session:
        if must_agree is not None:
            for stored in session.exec(select(StoredRule)).all():
                if parse_rules(stored.text, "The project's rules")[0].must_agree:
                    session.delete(stored)
            session.flush()
        store_rules(session, given, "accepted")
        touch(session)
        records = read_records(session)
    workspace.remember(rule_paths(rules))
    notes += stranded_rules(records, kbs[0], kbs[1])
