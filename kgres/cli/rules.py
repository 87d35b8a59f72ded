"""The `rules` commands."""

from collections.abc import Container
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import progress_bar, say, tell
from kgres.project.api import workspace_of
from kgres.project.overwriting import check_output
from kgres.wording import counted

if TYPE_CHECKING:
    from kgres.project.changing.rulebook import Listed, RuleState
    from kgres.project.state.snapshot import Snapshot
    from kgres.rules.model import Rule

MAX_SHOWN = 10  # Of the links that rules add, and of those that they remove.

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Mine, choose and check rules (GDDs)."
)

Names = Annotated[list[str], Argument(metavar="NAME...", help="As `kgres rules list` shows them.")]
RuleFile = Annotated[str, Argument(metavar="RULES", help="A rule file.")]
DryRun = Annotated[
    bool, o.flag("--dry-run", "Only list the links that would be added and removed.")
]
RuleOutput = Annotated[
    str | None, Option("--output", "-o", metavar="FILE", help="Write them as a rule file.")
]


@app.command()
def mine(
    folder: o.Folder,
    output: RuleOutput = None,
    min_support: Annotated[
        int, Option("--min-support", metavar="N", min=1, help="Matches that a rule must cover.")
    ] = 5,
    tolerance: Annotated[
        float, Option("--tolerance", metavar="P", help="The share of its pairs that may differ.")
    ] = 0.05,
    database: o.Database = None,
) -> None:
    """Find linking rules in the answers, the seeds and the confident links."""
    with o.opened(folder, database) as project:
        from kgres.project.changing.rulebook import mine_rules

        workspace = workspace_of(project)
        workspace.check_output(output)
        found = mine_rules(workspace, min_support, tolerance)
        project.status()
    _show(found, output)
    remedy = (
        "Put one in force with `kgres rules accept`." if found else "Try a lower --min-support."
    )
    tell(f"Found {counted(len(found), 'rule')} to offer. {remedy}")


@app.command("list")
def list_rules(folder: o.Folder, output: RuleOutput = None, database: o.Database = None) -> None:
    """Show the rules in force and those on offer."""
    with o.opened(folder, database) as project:
        from kgres.project.changing.rulebook import rules_of
        from kgres.project.state.stated_rules import scorers_rules, unworded_conflicts

        workspace = workspace_of(project)
        workspace.check_output(output)
        rules = [one for one in rules_of(workspace.refresh()) if one.state != "dropped"]
        in_use = {rule.name for rule in scorers_rules(workspace.refresh())}
        unworded = unworded_conflicts(workspace.refresh())
    _show(rules, output, in_use)
    tell(*(f"The scorer also weighs this, which no rule can say: {name}." for name in unworded))
    if not rules:
        tell(
            "There are no rules. Find some with `kgres rules mine`, or `kgres rules add` your own."
        )


@app.command()
def add(
    folder: o.Folder, file: RuleFile, dry_run: DryRun = False, database: o.Database = None
) -> None:
    """Put the rules of a file in force."""
    with o.opened(folder, database) as project:
        from kgres.project.changing.rulebook import add_rules
        from kgres.project.linking.given_rules import fitted_rules, read_rules

        workspace = workspace_of(project)
        rules, snapshot, notes = read_rules(file), workspace.refresh(), list[str]()
        fitted_rules(rules, (), snapshot.task.left, snapshot.task.right, notes)
        _tell_changes(snapshot, rules, dry_run)
        if dry_run:
            return
        add_rules(workspace, rules)
        workspace.remember([file])
        status = project.status()
    tell(*notes, f"Added {counted(len(rules), 'rule')}.", wording.links_line(status))


@app.command()
def accept(
    folder: o.Folder, names: Names, dry_run: DryRun = False, database: o.Database = None
) -> None:
    """Put mined rules in force, after saying which links they add and remove."""
    _decide(folder, database, names, dry_run, "accepted")


@app.command()
def drop(
    folder: o.Folder, names: Names, dry_run: DryRun = False, database: o.Database = None
) -> None:
    """Take rules out of force, and never offer them again."""
    _decide(folder, database, names, dry_run, "dropped")


def _decide(
    folder: str, database: str | None, names: list[str], dry_run: bool, state: "RuleState"
) -> None:
    with o.opened(folder, database) as project:
        from kgres.project.changing.rulebook import decide, named_rules

        workspace = workspace_of(project)
        rules = named_rules(workspace.refresh(), names)
        _tell_changes(workspace.refresh(), rules, dry_run, state)
        if dry_run:
            return
        decide(workspace, names, state)
        tell(
            f"{state.title()} {counted(len(names), 'rule')}.", wording.links_line(project.status())
        )


@app.command()
@o.grouped
def check(
    kb: o.Kb,
    file: RuleFile,
    reading: o.OneKb,
    output: o.Output = None,
) -> None:
    """List a KB's violations of the rules in a file, as a table."""
    options = reading.options(kb)
    o.check_table(output)
    check_output(output, kb, file, reading.context, reading.query)
    from kgres.formats.tables import write_table
    from kgres.project.linking.given_rules import read_rules
    from kgres.reading.load import load_kb
    from kgres.rules.checking import violation_table

    rules = read_rules(file)
    with progress_bar() as progress:
        loaded = load_kb(kb, options, progress)
        found = violation_table(rules, loaded)
    write_table(found, output)
    tell(*loaded.notes, f"{counted(found.height, 'violation')} of {counted(len(rules), 'rule')}.")


def _tell_changes(
    snapshot: "Snapshot", rules: "list[Rule]", in_full: bool, decision: "RuleState" = "accepted"
) -> None:
    from kgres.project.changing.rulebook import preview

    added, removed = preview(snapshot, rules, decision)
    tell(f"This adds {counted(added.height, 'link')} and removes {removed.height:,}.")
    for sign, links in (("+", added), ("-", removed)):
        shown = links if in_full else links.head(MAX_SHOWN)
        for row in shown.iter_rows(named=True):
            ids = (wording.identity(row[f"{side}_id"], row[side]) for side in ("left", "right"))
            names = f"{row['left_label'][:80]} = {row['right_label'][:80]}"
            (say if in_full else tell)(f"{sign} {names}  {' '.join(ids)}")
        if more := links.height - shown.height:
            tell(f"{sign} and {more:,} more")


def _show(rules: "list[Listed]", output: str | None, in_use: Container[str] = ()) -> None:
    from kgres.formats.atomic import write_atomically
    from kgres.rules.writer import sentence, write_rules

    if output:
        write_atomically(output, write_rules(one.rule for one in rules).encode())
    else:
        for rule, state, effect in rules:
            remark = "In use by the scorer." if rule.name in in_use else effect or ""
            say(f"{rule.name} ({state}): {sentence(rule)} {remark}".rstrip())
