"""update."""

from typing import Annotated

from typer import Option

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import say, tell
from kgres.errors import InputError
from kgres.project.api import workspace_of
from kgres.project.overwriting import check_output
from kgres.settings import CONFIDENCE_DIGITS
from kgres.wording import counted

# So many changes are printed. `-o` writes all.
MAX_CHANGES = 20
_CLUSTERS = (
    "Records: {added:,} new, {removed:,} gone. "
    "Clusters: {new:,} new, {merged:,} merged, {split:,} split."
)


@o.grouped
def update(
    folder: o.Folder,
    kbs: o.Kbs,
    reading: o.TwoKbs,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write all changes as a table.")
    ] = None,
    dry_run: Annotated[
        bool, o.flag("--dry-run", "Say what would change, and change nothing.")
    ] = False,
    force: Annotated[
        bool, o.flag("--force", "Go on even if most answers would no longer count.")
    ] = False,
    seeds: o.Seeds = None,
    database: o.Database = None,
    memory: o.Memory = None,
    base: o.SourcesBase = None,
) -> None:
    """Take new versions of the KBs, or one more source. Answers follow their records."""
    o.check_table(output)
    check_output(output, kbs, seeds, reading.files)
    with o.opened(folder, database) as project:
        from kgres.project.changing import updating
        from kgres.project.reviewing.status import status_of

        workspace = workspace_of(project)
        workspace.check_output(output)
        config = workspace.config()
        if len(kbs) == 1 and not config.within:
            raise InputError("This project links two KBs. Give both, and then any new source.")
        within = config.within or len(kbs) > 2
        left, right = reading.sides(kbs, within, base)
        options = reading.options(*config.options_for(within), base)
        notes: list[str] = []
        found = updating.update(
            workspace, left, right or None, options, notes, seeds, memory, dry_run, force
        )
        tell(*notes)
        status = status_of(found.snapshot) if dry_run else project.status()
    tell(*wording.summary(status))
    report, links = tell if output else say, found.links
    if found.clusters:
        report(_CLUSTERS.format(**found.clusters))
    report(f"{counted(links.added, 'link')} added, {links.removed:,} removed.")
    if output:
        from kgres.formats.tables import write_table

        rounded = links.table["confidence"].round(CONFIDENCE_DIGITS)
        write_table(links.table.with_columns(rounded), output)
    else:
        for row in links.table.head(MAX_CHANGES).iter_rows(named=True):
            say(" ".join([row["change"], *(row[f"{s}_id"] or row[s] for s in ("left", "right"))]))
        if (more := links.added + links.removed - min(links.table.height, MAX_CHANGES)) > 0:
            say(f"and {more:,} more")
    if dry_run:
        report("This was a dry run: nothing was changed.")
