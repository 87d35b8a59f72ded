"""judge."""

import json
from typing import Annotated

from typer import Option

from kgres.cli import options as o
from kgres.cli import wording
from kgres.cli.terminal import say, tell
from kgres.settings import PARALLEL_REQUESTS, REQUEST_SECONDS
from kgres.wording import counted

_STOPS = {"budget": "The budget is spent.", "little to gain": "Little is left to gain."}


def judge(
    folder: o.Folder,
    llm: Annotated[str, o.text("--llm", "NAME", "The model, as its server calls it.")],
    url: Annotated[
        str, o.text("--url", "URL", "Its chat API, ending in /v1. A key goes in KGRES_LLM_KEY.")
    ],
    budget: Annotated[
        int | None, Option("--budget", metavar="N", help="At most so many requests.")
    ] = None,
    dry_run: Annotated[
        bool, o.flag("--dry-run", "Send nothing: show one request, and what a run would take.")
    ] = False,
    parallel: Annotated[
        int, Option("--parallel", metavar="N", help="So many requests at once.")
    ] = PARALLEL_REQUESTS,
    timeout: Annotated[
        float, Option("--timeout", metavar="SECONDS", help="How long to wait for a reply.")
    ] = REQUEST_SECONDS,
    database: o.Database = None,
) -> None:
    """Let a language model answer the open questions. This sends records to its server."""
    with o.opened(folder, database) as project:
        found = project.judge(llm, url, budget, dry_run=dry_run, parallel=parallel, timeout=timeout)
        status = project.status()
    spent = f"{counted(found['requests'], 'request')} and {counted(found['tokens'], 'token')}"
    if not dry_run:
        tell(
            f"{spent}: {counted(found['added'], 'link')} added, {found['removed']:,} removed. "
            + _STOPS[found["stopped"]],
            wording.links_line(status),
            wording.advice(status),
        )
    elif found["example"]:
        say(*json.dumps(found["example"], indent=2, ensure_ascii=False).split("\n"))
        tell(f"Nothing was sent. A run would take about {spent}; fewer if they stop paying.")
    else:
        tell("Nothing was sent, and nothing is worth asking.")
