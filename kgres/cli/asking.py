"""ask, answer and undo."""

from typing import Annotated

from typer import Argument, Option

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import tell
from kgres.errors import InputError
from kgres.project.api import workspace_of
from kgres.wording import counted

# An action on a large cluster is hundreds of answers.
MAX_TOLD = 10


def ask(
    folder: o.Folder,
    count: Annotated[int, Option("--count", "-n", metavar="N", help="At most so many.")] = 10,
    output: o.Output = None,
    worker: Annotated[
        str | None, o.text("--worker", "NAME", "Who will answer: none that they have seen.")
    ] = None,
    audit: Annotated[
        bool, o.flag("--audit", "A random sample of links, to measure precision.")
    ] = False,
    recheck: Annotated[
        bool, o.flag("--recheck", "Those whose answers contradict sure links.")
    ] = False,
    database: o.Database = None,
) -> None:
    """Write the next questions as a table: .csv, .tsv or .xlsx."""
    o.check_table(output)
    with o.opened(folder, database) as project:
        workspace = workspace_of(project)
        workspace.check_output(output, keep_sheets=False)
        questions = project.ask(count, worker=worker, audit=audit, recheck=recheck)
        snapshot = workspace.refresh()
        spent = snapshot.budget_left == 0
        from kgres.formats.tables import write_table
        from kgres.project.asking.sheets import make_way

        with workspace.database.reading() as session:
            copy = make_way(output, session, snapshot, questions.columns)
    if copy:
        tell(f"The sheet that was filled in is kept as {copy}.")
    write_table(questions, output)
    if questions.height:
        tell(
            f"{counted(questions.height, 'question')}. Write same, different or unsure under "
            f"'answer', and give the file to `kgres answer{' --trusted' * recheck}`."
        )
    elif recheck:
        tell("No answer contradicts a sure link.")
    elif spent:
        tell("No questions: the budget is spent. Raise it with `kgres configure --budget`.")
    else:
        tell("No link is left to audit." if audit else "Nothing is worth asking.")


def answer(
    folder: o.Folder,
    file: Annotated[str, Argument(metavar="FILE", help="Columns left, right, worker, answer.")],
    trusted: Annotated[bool, o.flag("--trusted", "These answers are final.")] = False,
    encoding: o.Encoding = None,
    database: o.Database = None,
) -> None:
    """Take a file of answers, and resolve again."""
    with o.opened(folder, database) as project:
        from kgres.project.reviewing.effects import effect_of

        workspace = workspace_of(project)
        before = workspace.refresh(save=False)
        new = project.answer(file, trusted=trusted, encoding=encoding)
        status, after = project.status(), workspace.refresh()
    effect = effect_of(before, after)
    tell(f"Took {counted(new, 'answer')}.", *wording.effect(effect.added, effect.removed))
    if effect.is_large():
        # An exported log brings its own actions, which go back one by one.
        is_batch = len({entry.action for entry in after.records.log[-new:]}) == 1 < new
        undoes = (
            "`kgres undo --batch` takes them all" if is_batch else "`kgres undo` takes the last"
        )
        tell(f"That is many. If an answer was a slip, {undoes} back.")
    tell(wording.links_line(status), *wording.rechecks(status), wording.advice(status))


def undo(
    folder: o.Folder,
    left: Annotated[str | None, Argument(metavar="LEFT_ID", show_default=False)] = None,
    right: Annotated[str | None, Argument(metavar="RIGHT_ID", show_default=False)] = None,
    worker: Annotated[str | None, o.text("--worker", "NAME", "Only this worker's.")] = None,
    batch: Annotated[bool, o.flag("--batch", "All rows of the last file of answers.")] = False,
    database: o.Database = None,
) -> None:
    """Take back the last action, or withdraw the answers on a pair, given by ids or IRIs."""
    if batch and (left or right):
        raise InputError("--batch is for a whole file of answers. Leave it out, or the pair.")
    with o.opened(folder, database) as project:
        workspace = workspace_of(project)
        before = workspace.refresh(save=False)
        undone = workspace.undo_batch(worker) if batch else workspace.take_back(left, right, worker)
        status, after = project.status(), workspace.refresh()
    from kgres.kb.rows import known_as
    from kgres.project.reviewing.deeds import deed_of
    from kgres.project.reviewing.effects import effect_of

    task, effect = after.task, effect_of(before, after)
    if not undone.withdrawn:
        which = "such " if left or worker else ""
        raise InputError(f"There is no {which}answer to undo. `kgres export --answers` lists them.")
    if undone.action and undone.action.kind != "answer":
        tell(f"Undone: {deed_of(task, undone.action).sentence}")
    for verb, entries in (("Withdrew", undone.withdrawn), ("Restored", undone.restored)):
        for one, other, name, said, *_ in entries[:MAX_TOLD]:
            one, other = known_as(task.left, one), known_as(task.right, other)
            about = f"{one} and {other}" if one and other else one or other
            tell(f"{verb} '{said if one and other else 'has no match'}' by {name} on {about}")
        if len(entries) > MAX_TOLD:
            tell(f"{verb} {counted(len(entries) - MAX_TOLD, 'more answer')}")
    tell(*wording.effect(effect.added, effect.removed), wording.links_line(status))
